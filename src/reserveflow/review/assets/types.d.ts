// What the server sends (see screens/blocks.py and screens/views.py). Only the type checker reads this.

type Place = Record<string, string>;
type Entry = Record<string, unknown>;

/** A grid's cell, or a button. */
interface Cell {
  text: string;
  value?: number | string;
  mark?: string;
  tip?: string;
  click?: Entry | Entry[];
  edit?: Entry;
  link?: Place;
  panel?: Place;
  command?: string;
  clash?: string;
  left_out?: boolean;
  diagonal?: string;
  closes?: boolean;
}

interface GridBlock {
  type: "grid";
  id: string;
  title: string;
  unit: string;
  from_end?: boolean;
  note: string;
  rows: { cells: Cell[]; mark: string }[];
}
interface ChartBlock {
  type: "chart";
  id: string;
  title: string;
  plot: unknown;
}
interface MessageBlock {
  type: "message";
  id: string;
  level: string;
  title: string;
  body: string;
  verbatim: string;
  buttons: Cell[];
}
interface TabsBlock {
  type: "tabs";
  id: string;
  inside?: boolean;
  links: { text: string; link: Place; current: boolean }[];
}
interface NoteBlock {
  type: "note";
  id: string;
  text: string;
  buttons: Cell[];
  figure?: { title: string; text: string; change: string };
}
interface FormBlock {
  type: "form";
  id: string;
  button: Cell;
  fields: { name: string; label: string; value?: string; only?: string; options?: [string, string][] }[];
}
interface GroupBlock {
  type: "group";
  id: string;
  layout: string;
  blocks: Block[];
}
type Block = GridBlock | ChartBlock | MessageBlock | TabsBlock | NoteBlock | FormBlock | GroupBlock;

interface Card extends Cell {
  id: string;
  title: string;
  range: string;
  change: string;
  pending: boolean;
  pending_range: boolean;
}
interface RunState {
  stages: string[];
  ended: MessageBlock | null;
  files: string[];
  folder: string;
}

interface View {
  revision: string;
  place: Place;
  booking: boolean;
  name: string;
  as_of: string;
  screens: [string, string][];
  undo: string;
  redo: string;
  unsaved: number;
  banners: MessageBlock[];
  run: RunState | null;
  loading: string;
  busy: boolean;
  segments: { name: string; reviewed: boolean; findings: number }[];
  cards: Card[];
  blocks: Block[];
  notice?: string;
}

interface Choice {
  key: string;
  segment: string;
  subject: string;
  before: string;
  after: string;
  reason: string | null;
  suggested: string;
  earlier: string;
  spells_out: boolean;
}
interface Difference {
  seen: string;
  file: string;
  choices: Choice[];
  lines: string[];
}

/** What a block can ask of the page. A promise is rejected with the server's refusal. */
interface App {
  change(entries: Entry[]): Promise<void>;
  command(name: string, details?: object): void;
  go(place: Place): void;
  open(panel: Place): void;
  close(): void;
  complain(error: unknown): void;
}

/** The report's own, from its charts.js. */
declare function drawChart(element: HTMLElement): void;
