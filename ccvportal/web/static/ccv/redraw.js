// Brings the page on the screen into line with a fresh copy of it, and keeps whatever its user has under way.
"use strict";
window.redraw = (() => {
  const all = (selector, root) => [...root.querySelectorAll(selector)];
  const FRAME = [".side", ".topbar", "#banners"];
  const FIELDS = "input:not([type=hidden]), select, textarea";
  const words = (element) => element?.textContent.replace(/\s+/g, " ").trim() ?? "";
  const address = (element) => element?.getAttribute("href")?.split("next=")[0];

  // What makes an element the same one in both copies. Without a name it is matched by its place.
  const NAMES = {
    "form": (form) => `${form.getAttribute("method")} ${form.getAttribute("action")} ${form.matches("[data-bulk]")}`,
    "details": (details) => words(details.querySelector("summary")).replace(/\d/g, "").trim(),
    ".scroll, .chart": (element) => element.getAttribute("aria-label"),
    "section.card, .figure": (card) => words(card.querySelector("h2, dt")),
    ".alert": words,
    "tbody > tr": (row) => [
      row.closest(".scroll")?.getAttribute("aria-label"),
      row.querySelector("[name=selection]")?.value ?? all("a[href]", row).map(address).join(),
      words(row.querySelector("th, td:not(.pick)")),
    ].join(),
  };

  function edited(field) {
    if (field.matches("select")) {
      const options = [...field.options];
      if (field.multiple) return options.some((option) => option.selected !== option.defaultSelected);
      return field.selectedIndex > -1 && field.selectedIndex !== Math.max(options.findIndex((option) => option.defaultSelected), 0);
    }
    return field.matches("[type=checkbox], [type=radio]") ? field.checked !== field.defaultChecked : field.value !== field.defaultValue;
  }
  const inUse = (form) => all(FIELDS, form).some((field) => edited(field) || field === document.activeElement);
  // A form that instructs stays whole, hidden fields too, so that what is sent is what its user saw.
  const staysWhole = (form) => !form.matches("[data-bulk]") &&
    (inUse(form) || (form.matches("[method=post]") && !!form.querySelector(`${FIELDS}, [name=submission]`)));

  // Morphs one region, and says whether some of it had to wait for its user.
  function morph(old, fresh) {
    const numbers = new Map(), lent = [];
    const idOf = (element) => element.getAttribute("id");
    function lend(element, name) {
      if (idOf(element)) return;
      if (!numbers.has(name)) numbers.set(name, numbers.size);
      element.setAttribute("id", `same-${numbers.get(name)}`);
      lent.push(element);
    }
    const twinOf = (element) => (element === old ? fresh : fresh.querySelector(`#${CSS.escape(idOf(element))}`));
    for (const root of [old, fresh]) {
      const seen = new Map();
      for (const [selector, nameOf] of Object.entries(NAMES)) {
        for (const element of all(selector, root)) {
          const name = `${selector} ${nameOf(element)}`;
          seen.set(name, (seen.get(name) ?? 0) + 1);
          lend(element, `${name} ${seen.get(name)}`);
        }
      }
    }

    // Names an element that has no name, and its like in the fresh copy. Says whether there is one.
    function pair(element, alike) {
      if (idOf(element) || element === old) return !!twinOf(element) && alike(twinOf(element));
      const named = element.parentElement.closest("[id]"), home = old.contains(named) ? named : old;
      const candidates = (root) => all(element.localName, root).filter((each) => !idOf(each) && alike(each));
      const twin = twinOf(home) && candidates(twinOf(home))[candidates(home).indexOf(element)];
      const name = `paired ${lent.length}`;
      [element, twin].forEach((each) => each && lend(each, name));
      return !!twin;
    }

    const whole = new Set(all("form", old).filter(staysWhole));
    // What the fresh copy no longer has would be removed, so it is put there, near to where it was.
    function keep(element) {
      whole.add(element);
      if (element !== old && !twinOf(element)) (fresh.querySelector(".stack") ?? fresh).append(fresh.ownerDocument.importNode(element, true));
    }
    let waits = false;
    for (const form of all("form", old)) {
      const losesTicks = all("[name=selection]:checked", form).some((box) => !box.closest("tr") || !twinOf(box.closest("tr")));
      if (form.matches("[data-bulk]") ? losesTicks : inUse(form) && !twinOf(form)) {
        keep(form);
        waits = true;
      }
    }

    const selection = getSelection();
    const range = selection.isCollapsed ? null : selection.getRangeAt(0);
    const ends = range?.intersectsNode(old) && [selection.anchorNode, selection.anchorOffset, selection.focusNode, selection.focusOffset];
    if (ends) {
      const around = range.commonAncestorContainer, element = around.closest ? around : around.parentElement;
      let held = old.contains(element) ? element : old;
      if (!pair(held, (each) => words(each) === words(held))) {
        while (held !== old && !(idOf(held) && twinOf(held))) held = held.parentElement;
        waits = true;
      }
      whole.add(held);
    }
    const focused = old.contains(document.activeElement) && document.activeElement;
    const refuge = focused && focused.closest(".scroll");
    if (focused && focused.matches("a, button")) {
      pair(focused, (each) => (focused.matches("a") ? address(each) === address(focused) : words(each) === words(focused)));
    }
    const scrolled = all(".scroll", old).filter((box) => box.scrollLeft || box.scrollTop).map((box) => [box, box.scrollLeft, box.scrollTop]);

    const charts = all(".chart", old);
    if (!whole.has(old)) merge(old, fresh, {
      enters(node, next) {
        if (node.matches(".chart") && next.matches(".chart")) {
          node.dataset.chart = next.dataset.chart;
          return false;
        }
        if (node.matches("[data-seconds-left]")) node.shownAt = undefined;
        return !whole.has(node) && !node.matches("[data-picked]");
      },
      sets: (element, name) =>
        !(name === "aria-expanded" || (name === "open" && element.matches("details")) || (name === "checked" && element.closest("[data-bulk]"))),
    });
    for (const chart of charts) if (chart.drawn && !chart.isConnected) window.Plotly?.purge(chart);

    for (const [box, left, top] of scrolled) if (box.scrollLeft !== left || box.scrollTop !== top) box.scrollTo(left, top);
    if (focused && document.activeElement !== focused) {
      [focused, refuge, document.getElementById("main")].find((each) => each?.isConnected).focus({ preventScroll: true });
    }
    if (ends && ends[0].isConnected && ends[2].isConnected && selection.isCollapsed) selection.setBaseAndExtent(...ends);
    for (const element of all("[id^=same-]", old)) element.removeAttribute("id");
    return waits;
  }

  return (copy, { frameOnly }) => {
    let waits = false;
    for (const selector of frameOnly ? FRAME : [...FRAME, "#content"]) {
      const [old, fresh] = [document, copy].map((page) => page.querySelector(selector));
      if (old && fresh) waits = morph(old, fresh) || waits;
    }
    // A message that says to wait is outside the content, and goes when the wait is over.
    if (!frameOnly && !copy.querySelector("#content[data-waiting]")) document.querySelector("[data-while-waiting]")?.remove();
    if (!frameOnly && document.title !== copy.title) document.title = copy.title;
    document.documentElement.lang = copy.documentElement.lang;
    // Signing in again changes the token, and a form that was kept must still be good to send.
    const token = copy.querySelector("[name=csrfmiddlewaretoken]");
    if (token) all("[name=csrfmiddlewaretoken]", document).forEach((field) => (field.value = token.value));
    htmx.process(document.getElementById("content"));
    document.dispatchEvent(new Event("redrawn"));
    return waits;
  };
})();
