// Behaviour shared by every page. Pages work without it; it adds menus, countdowns, selection and charts.
"use strict";
(() => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const token = (name) => getComputedStyle(document.documentElement).getPropertyValue(name).trim();

  function showMenu(shown, next = document.querySelector(".menu-toggle")) {
    const side = document.querySelector(".side");
    if (!side || side.classList.contains("shown") === shown) return;
    side.classList.toggle("shown", shown);
    document.querySelector(".menu-toggle").setAttribute("aria-expanded", shown);
    (shown ? side.querySelector("a") : next).focus();
  }

  document.addEventListener("click", ({ target }) => {
    if (target.closest(".menu-toggle")) showMenu(true);
    else if (!target.closest(".side")) showMenu(false);
    all(".menu[open]").forEach((menu) => (menu.open = menu.contains(target)));
    const toggle = target.closest(".filters-toggle");
    toggle?.setAttribute("aria-expanded", toggle.getAttribute("aria-expanded") !== "true");
  });

  document.addEventListener("keydown", (event) => {
    if (event.key === "Escape") {
      showMenu(false);
      event.target.closest(".menu[open]")?.querySelector("summary").focus();
      all(".menu[open]").forEach((menu) => (menu.open = false));
    } else if (event.key === "Enter" && event.target.matches("[data-bulk] [type=checkbox]")) {
      // The browser would press the first of the list's buttons, and by Tab they are a page of rows away.
      event.preventDefault();
      event.target.form.querySelector(".bulk button").focus();
    } else if (event.key === "/" && !event.target.closest("input, textarea, select")) {
      event.preventDefault();
      document.querySelector(".search input")?.focus();
    }
  });

  // An open menu would hide whatever takes the focus behind it.
  document.addEventListener("focusin", ({ target }) => {
    if (!target.closest(".side")) showMenu(false, target);
    all(".menu[open]").forEach((menu) => (menu.open = menu.contains(target)));
  });

  // A form that comes back with errors opens at the first, or else at its refusal. A browser gives #main the focus
  // until the page has loaded.
  addEventListener("load", () => setTimeout(() => {
    if (!document.activeElement.matches("body, main")) return;
    (document.querySelector("[method=post] [aria-invalid=true]") ?? document.querySelector("[role=alert][tabindex]"))?.focus();
  }));

  // A list that is sorted or paged in place is replaced, with the link that was pressed.
  let pressed;
  document.addEventListener("htmx:beforeSwap", ({ detail }) => {
    const link = document.activeElement, list = link.closest(".listing");
    pressed = list === detail.target && { words: link.textContent, place: all(".listing").indexOf(list) };
  });
  document.addEventListener("htmx:afterSwap", () => {
    const list = pressed && all(".listing")[pressed.place];
    if (list) (all("a", list).find((link) => link.textContent === pressed.words) ?? list.querySelector(".scroll"))?.focus();
    pressed = false;
  });

  document.addEventListener("change", ({ target }) => {
    const form = target.closest("form[data-bulk]");
    if (!form) return;
    const boxes = all("input[name=selection]", form);
    if (target.matches("[data-pick-all]")) boxes.forEach((box) => (box.checked = target.checked));
    form.querySelector("[data-picked]").textContent = boxes.filter((box) => box.checked).length;
  });

  // The server gives the seconds left, because its clock, not the browser's, judges a deadline.
  function tick() {
    for (const element of all("[data-seconds-left]")) {
      element.shownAt ??= performance.now();
      const passed = "stillClock" in document.body.dataset ? 0 : (performance.now() - element.shownAt) / 1000;
      const left = Math.round(element.dataset.secondsLeft - passed);
      if (left >= 86400) continue;
      const clock = new Date(Math.max(left, 0) * 1000).toISOString().slice(11, 19);
      element.textContent = left > 0 ? clock : element.dataset.lapsed;
      element.classList.toggle("urgent", left < 600);
    }
  }
  setInterval(tick, 1000);

  let plotly;
  function loadPlotly(styles) {
    // Where it finds these markers Plotly adds no style elements, which the security policy forbids.
    const markers = styles.map((id) => Object.assign(document.createElement("meta"), { id, className: "no-inline-styles" }));
    const script = Object.assign(document.createElement("script"), { src: document.body.dataset.plotly });
    document.head.append(...markers, script);
    return new Promise((resolve) => script.addEventListener("load", resolve));
  }

  async function draw(element) {
    element.drawn = element.dataset.chart;
    await (plotly ??= loadPlotly(element.dataset.styles.split(" ")));
    if (!element.isConnected) return;
    const { data, layout = {} } = JSON.parse(element.dataset.chart);
    const axis = { gridcolor: token("--line"), zerolinecolor: token("--line-strong"), automargin: true, fixedrange: true, ticklabelstandoff: 4 };
    await Plotly.react(element, data, {
      // New data leaves the zoom, and the series that were hidden, as they are.
      uirevision: "kept",
      height: element.clientHeight,
      margin: { l: 8, r: 8, t: 8, b: 8 },
      font: { family: token("--font"), size: 12, color: token("--ink-soft") },
      colorway: token("--series").split(", "),
      paper_bgcolor: "transparent",
      plot_bgcolor: "transparent",
      // Placed against the plot, a legend stays where the margins of the size before put it, and covers the data.
      legend: { orientation: "h", x: 0, yref: "container", y: 1, yanchor: "top" },
      ...layout,
      xaxis: { ...axis, showgrid: false, ...layout.xaxis },
      yaxis: { ...axis, ...layout.yaxis },
    }, { displayModeBar: false, responsive: true, showTips: false });
    element.dataset.drawn = "";
  }

  const drawCharts = () => all("[data-chart]").filter((element) => element.drawn !== element.dataset.chart).forEach(draw);
  htmx.onLoad(drawCharts);
  document.addEventListener("htmx:beforeCleanupElement", ({ target }) => target.drawn && window.Plotly?.purge(target));
  document.addEventListener("redrawn", () => {
    tick();
    drawCharts();
  });

  document.addEventListener("htmx:configRequest", ({ detail }) => {
    if (detail.triggeringEvent) detail.headers["X-User-Activity"] = "1";
  });
})();
