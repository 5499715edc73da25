// Shows one page at a time, draws its charts as they come into view, and lays out everything for printing.
"use strict";
(() => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const pages = all("article");
  const body = document.body;
  let current = pages[0];
  let ready = false; // plotly.js comes last in the file, so that the first screen does not wait for it

  const watcher = new IntersectionObserver(
    (entries) => entries.filter((entry) => entry.isIntersecting).forEach((entry) => drawChart(entry.target)),
    { rootMargin: "600px" },
  );

  function unpack(page) {
    const packed = page.querySelector("noscript");
    if (packed) packed.outerHTML = packed.textContent;
  }

  function watch() {
    watcher.disconnect();
    if (ready) all(".chart", body.classList.contains("paged") ? current : document).forEach((c) => watcher.observe(c));
  }

  function show() {
    const id = location.hash.slice(1);
    current = pages.find((page) => page.id === id.split(".")[0]) || pages[0];
    unpack(current);
    pages.forEach((page) => page.classList.toggle("current", page === current));
    for (const link of all("nav li a")) {
      if (link.hash === "#" + current.id) link.setAttribute("aria-current", "page");
      else link.removeAttribute("aria-current");
    }
    document.querySelector("nav [aria-current]").scrollIntoView({ block: "nearest" });
    const target = id.includes(".") || !body.classList.contains("paged") ? document.getElementById(id) : null;
    if (target) target.scrollIntoView();
    else scrollTo(0, 0);
    watch();
  }

  for (const box of all("nav input")) {
    const items = all("li", box.nextElementSibling);
    box.addEventListener("input", () => {
      const wanted = box.value.trim().toLowerCase();
      items.forEach((item) => (item.hidden = !item.querySelector("span").textContent.toLowerCase().includes(wanted)));
    });
    box.addEventListener("keydown", (event) => {
      if (event.key === "Enter") items.find((item) => !item.hidden)?.querySelector("a").click();
    });
  }

  document.getElementById("show-all").addEventListener("click", (event) => {
    pages.forEach(unpack);
    event.target.setAttribute("aria-pressed", !body.classList.toggle("paged"));
    show();
  });
  document.getElementById("print-all").addEventListener("click", () => print());
  document.getElementById("print-page").addEventListener("click", () => {
    body.classList.add("print-one");
    print();
  });

  let folded = [];
  addEventListener("beforeprint", () => {
    watcher.disconnect();
    for (const page of body.classList.contains("print-one") ? [current] : pages) {
      unpack(page);
      folded.push(...all("details:not([open])", page));
      all(".chart", page).forEach((chart) => drawChart(chart, true));
    }
    folded.forEach((details) => (details.open = true));
  });
  addEventListener("afterprint", () => {
    body.classList.remove("print-one");
    folded.splice(0).forEach((details) => (details.open = false));
    watch();
  });

  let resizing;
  addEventListener("resize", () => {
    clearTimeout(resizing);
    resizing = setTimeout(watch, 150);
  });
  addEventListener("hashchange", show);
  addEventListener("DOMContentLoaded", () => {
    ready = true;
    watch();
  });
  body.classList.add("started", "paged");
  show();
})();
