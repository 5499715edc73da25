"""How much an extract may hold. Each limit is far above real use, and stops a wrong file before it fills the memory."""

COLUMNS = 2_000
LINE_BYTES = 1_000_000
TITLE_ROWS = 100
NAME_CHARACTERS = 200
FILES = 2_000
SEGMENTS = 5_000
ORIGINS = 600
AGE_MONTHS = 1_800
AMOUNT = 1e15
WORKBOOK_BYTES = 1_000_000_000
WORKBOOK_CELLS = 30_000_000
GZIP_RATIO = 500
FIRST_YEAR, LAST_YEAR = 1900, 9999
