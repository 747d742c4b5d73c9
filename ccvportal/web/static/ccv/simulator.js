// Adds and removes the simulator's rows. Without it each answer brings one more empty row.
"use strict";
(() => {
  const list = document.querySelector(".lines");
  const add = document.querySelector("[data-add]");
  const pasted = document.querySelector("[name=pasted]");

  // An empty cell that the row's action does not take is skipped. A disabled one would not be sent.
  function fit(row) {
    const action = row.querySelector("select").value;
    for (const cell of row.querySelectorAll("[data-for]")) {
      cell.readOnly = !cell.value && !cell.dataset.for.split(" ").includes(action);
      cell.tabIndex = cell.readOnly ? -1 : 0;
    }
  }

  function renumber() {
    [...list.children].forEach((row, place) => {
      const group = row.firstElementChild;
      group.ariaLabel = group.ariaLabel.replace(/\d+/, place + 1);
      row.querySelector("[data-remove]").hidden = false;
      fit(row);
    });
    add.hidden = false;
    add.disabled = list.children.length >= list.dataset.most;
  }

  function append() {
    const last = list.lastElementChild;
    const row = last.cloneNode(true);
    row.removeAttribute("id");
    row.firstElementChild.removeAttribute("aria-describedby");
    row.querySelector(".errorlist")?.remove();
    row.querySelectorAll("[aria-invalid]").forEach((cell) => cell.removeAttribute("aria-invalid"));
    row.querySelectorAll("input").forEach((cell) => (cell.value = ""));
    row.querySelector("select").value = last.querySelector("select").value;
    return list.appendChild(row);
  }

  add.addEventListener("click", () => {
    append().querySelector("select").focus();
    renumber();
  });

  list.addEventListener("click", ({ target }) => {
    if (!target.matches("[data-remove]")) return;
    const row = target.closest(".lines > li");
    const next = row.nextElementSibling ?? row.previousElementSibling ?? append();
    row.remove();
    renumber();
    next.querySelector("select").focus();
  });

  list.addEventListener("change", ({ target }) => fit(target.closest(".lines > li")));

  // Whole rows of a spreadsheet that are pasted into one cell go to the box that reads them.
  list.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text");
    if (!/[\t\n]/.test(text.trim())) return;
    event.preventDefault();
    pasted.value += (pasted.value && !pasted.value.endsWith("\n") ? "\n" : "") + text;
    pasted.focus();
  });

  renumber();
})();
