// Asks whether this page is out of date, fetches it again if so, and says plainly when it cannot.
"use strict";
(() => {
  const status = document.getElementById("updates");
  if (!status) return;
  const every = status.dataset.every * 1000, frameOnly = "frameOnly" in status.dataset;
  const ASK_WITHIN = 5000, DRAW_WITHIN = 60000, AIMING = 400;
  // Figures are late when they have been out of date for longer than a tab takes to ask and to draw.
  const LATE = Math.max(2 * every, 2000), GRACE = 500;
  const TRIES_BETWEEN = { "signed-out": 5, gone: 30, unreachable: 2 };
  const timeOf = (moment, timeStyle) => moment.toLocaleTimeString("en-GB", { timeStyle, timeZone: "America/Mexico_City" });
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  let stamp = status.dataset.stamp, currentAt = new Date(), turn = null, askedAt = 0, partsTook = 0, swaps = 0;
  let state = "", failures = 0, lateness, wake = () => {};

  const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

  // The status is a live region, so it is written only when the state changes.
  function show(next) {
    if (next !== state) status.replaceChildren(next && document.getElementById(`updates-${next}`).content.cloneNode(true));
    else if (next !== "behind") return;
    state = next;
    if (next) status.querySelector("time").textContent = timeOf(currentAt, next === "behind" ? "medium" : "short");
  }

  // The page is out of date, and is to be drawn again in so many milliseconds.
  function dueIn(wait) {
    turn = performance.now() + wait;
    lateness ??= setTimeout(() => state || show("behind"), Math.max(LATE - (new Date() - currentAt), GRACE));
  }

  async function get(address, headers, within) {
    const response = await fetch(address, { headers, cache: "no-store", signal: AbortSignal.timeout(within) });
    const stopped = response.headers.get("X-Stopped") ?? (response.ok || response.status === 400 ? "" : "unreachable");
    if (stopped) throw Object.assign(new Error(stopped), { stopped });
    return response;
  }

  async function copyOf(address, headers = {}) {
    const response = await get(address, { "X-Background": frameOnly ? "frame" : "page", ...headers }, DRAW_WITHIN);
    return new DOMParser().parseFromString(await response.text(), "text/html");
  }

  // A list that was sorted or paged in place, and a part that loads after its page, have their own addresses.
  async function fetchParts(copy) {
    const headers = { "HX-Request": "true", "HX-Current-URL": location.href };
    const heading = (list) => list.querySelector("h2")?.textContent;
    const parts = all("[hx-trigger=load]", copy).map((part) => [part, part.getAttribute("hx-get"), part.getAttribute("hx-select")]);
    for (const list of all(".listing[data-source]")) {
      const first = all(".listing", copy).find((each) => heading(each) === heading(list));
      if (first) parts.push([first, list.dataset.source, ".listing"]);
    }
    const began = performance.now();
    await Promise.all(parts.map(async ([part, address, selector]) => {
      part.replaceWith(...all(selector ?? "body > *", await copyOf(address, headers)));
    }));
    partsTook = Math.round(performance.now() - began);
  }

  // Nothing moves between a press and its click, nor while the pointer is settling on a link, a button or a box.
  let pressed = false, aimedAt = -Infinity;
  const listen = (names, act) => names.split(" ").forEach((name) => addEventListener(name, act, true));
  listen("pointerdown", () => (pressed = true));
  listen("pointerup pointercancel contextmenu", () => ([pressed, aimedAt] = [false, performance.now()]));
  listen("pointermove", ({ buttons, target }) => {
    pressed &&= buttons > 0;
    if (target.closest?.("#content :is(a, button, input)")) aimedAt = performance.now();
  });
  listen("htmx:afterSwap", () => (swaps += 1));

  async function update() {
    const began = new Date(), swapsBefore = swaps, copy = await copyOf(location.href), fresh = copy.getElementById("updates");
    if (fresh?.dataset.viewer !== status.dataset.viewer) throw Object.assign(new Error(), { stopped: "signed-out" });
    if (!frameOnly) await fetchParts(copy);
    while (pressed || performance.now() - aimedAt < AIMING) await pause(50);
    // A list that its user has just sorted is newer than this copy.
    if (swaps !== swapsBefore || document.querySelector(".htmx-request")) return;
    clearTimeout(lateness);
    [stamp, turn, lateness] = [fresh.dataset.stamp, null, undefined];
    if (redraw(copy, { frameOnly })) return show("waiting");
    // While turns are long the note stays, with the new time, rather than come and go.
    const stillBehind = state === "behind" && new Date() - currentAt > LATE;
    currentAt = began;
    show(stillBehind ? "behind" : "");
  }

  async function check() {
    if (state in TRIES_BETWEEN) return update();
    if (turn === null || turn > performance.now()) {
      const query = turn === null ? `parts=${partsTook}` : "booked";
      askedAt = performance.now();
      const { wait } = await (await get(`/updates?${query}`, { "X-Stamp": stamp }, ASK_WITHIN)).json();
      if (wait !== null) dueIn(wait * 1000);
      else if (turn === null && state !== "waiting") {
        currentAt = new Date();
        show("");
      }
    }
    if (turn !== null && turn <= performance.now()) await update();
  }

  // Until the next asking or the page's turn. A slow page rests for as long as it took, however much is happening.
  function restAfter(began) {
    const now = performance.now(), untilAsking = askedAt + every - now;
    if (turn !== null && turn > now) return Math.ceil(Math.min(turn - now, untilAsking));
    return Math.max(turn === null ? untilAsking : every, Math.min(now - began, 10 * every));
  }

  function catchUp() {
    dueIn(0);
    wake();
  }
  document.addEventListener("visibilitychange", () => document.hidden || catchUp());
  addEventListener("online", catchUp);
  listen("change selectionchange focusout", () => state === "waiting" && (turn = 0));

  (async () => {
    let rest = every;
    for (;;) {
      await new Promise((resolve) => setTimeout((wake = resolve), rest));
      rest = every;
      if (document.hidden) continue;
      const began = performance.now();
      try {
        await check();
        failures = 0;
        rest = restAfter(began);
      } catch (error) {
        const reason = error.stopped ?? "unreachable";
        if (!error.stopped && !["TypeError", "SyntaxError", "TimeoutError", "AbortError"].includes(error.name)) reportError(error);
        // One lost request is no news, and leaving the page loses one.
        if (reason !== "unreachable" || ++failures > 1) show(reason);
        rest = every * (TRIES_BETWEEN[state] ?? 1);
      }
    }
  })();
})();
