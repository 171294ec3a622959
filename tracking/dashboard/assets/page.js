// What is quicker, or only possible, in the browser.
const asText = (value) => (value && typeof value === "object" ? JSON.stringify(value) : String(value ?? ""));
const same = (a, b) => asText(a) === asText(b);
let stockNames = new Map();
let lastScreen;
const FIRST_FRAMES = 300; // A table takes about this many milliseconds to start drawing its rows.

// A tab remembers its files by tokens that only one launch of the server knows, so after a restart it starts afresh.
const launch = document.querySelector("meta[name=launch]").content;
const lostFiles = sessionStorage.launch !== launch && Object.values(sessionStorage).some((kept) => kept.includes('"token"'));
if (lostFiles) sessionStorage.clear();
Object.assign(sessionStorage, { launch, "lost-files": lostFiles });

window.dashMantineFunctions = {
  byTickerOrName({ options, search, limit }) {
    const wanted = search.trim().toLowerCase();
    const byTicker = options.filter((option) => option.value.toLowerCase().startsWith(wanted));
    const byName = options.filter((option) => `${option.value} ${stockNames.get(option.value) ?? ""}`.toLowerCase().includes(wanted));
    return [...new Set([...byTicker, ...byName])].slice(0, limit);
  },
  withName: ({ option }) => [option.value, stockNames.get(option.value)].filter(Boolean).join(" · "),
};

window.dash_clientside = Object.assign(window.dash_clientside || {}, {
  tracking: {
    // Puts the settings that differ from their defaults in the URL, and names the screen and modes for the style sheet.
    // Amounts of money stay with the tab instead, as links are shared and browsers keep them.
    writeUrl(amounts, ...values) {
      const [query, kept] = [new URLSearchParams(), new URLSearchParams()];
      const now = {};
      values.pop().forEach(([name, usual], i) => {
        now[name] = values[i];
        if (!same(values[i], usual)) (amounts.includes(name) ? kept : query).set(name, values[i] ?? "");
      });
      const text = query.toString().replaceAll("%2C", ",");
      const isAnotherScreen = history.state?.screen && history.state.screen !== now.screen;
      history[isAnotherScreen ? "pushState" : "replaceState"]({ screen: now.screen }, "", text ? `?${text}` : location.pathname);
      if (now.screen !== lastScreen) dash_clientside.set_props(`${now.screen}-screen`, { opened: true });
      lastScreen = now.screen;
      dash_clientside.set_props("amounts", { data: kept.toString() });
      return `on-${now.screen} ${now.traded} tax-${now.taxes} ${now.target_te ? "targeted" : ""}`;
    },

    // A task's request, if its screen is showing and something in it has changed.
    request(keys, screens, screen, ...values) {
      const before = values.pop();
      const now = Object.fromEntries(keys.map((key, i) => [key, values[i] ?? (key === "source" ? {} : "")]));
      const unchanged = before && keys.every((key) => same(now[key], before[key]));
      return screens.includes(screen) && !unchanged ? now : dash_clientside.no_update;
    },

    // The part of a finished request that a later task needs, if that has changed.
    part(keys, whole, before) {
      const unchanged = !whole || (before && keys.every((key) => same(whole[key], before[key])));
      return unchanged ? dash_clientside.no_update : Object.fromEntries(keys.map((key) => [key, whole[key]]));
    },

    whenIdle(store, data) {
      const idle = window.requestIdleCallback ?? setTimeout;
      setTimeout(() => idle(() => dash_clientside.set_props(store, { data })), FIRST_FRAMES);
    },

    differ: (keys, one, other) => keys.some((key) => !same(one?.[key], other?.[key])),

    ifTaxed: (built) => (built?.taxes === "on" && built.holdings ? built : dash_clientside.no_update),

    // A line for each file of an upload, with its button.
    listFiles(buttons, upload) {
      const element = (type, props) => ({ namespace: "dash_html_components", type, props });
      const line = (name, which, words) => {
        const remove = element("Button", { id: { [buttons]: which }, children: words, "aria-label": `${words} ${name}`.trim() });
        return element("Div", { className: "kept", children: [element("Span", { children: name }), remove] });
      };
      const lines = (upload?.names ?? []).map((name, number) => line(name, number, "Remove"));
      if (lines.length > 1) lines.push(line("", "all", "Remove all"));
      return lines.length ? lines : null;
    },

    keepNames(names) {
      stockNames = new Map(Object.entries(names ?? {}));
    },

    watchWidth() {
      const phone = matchMedia("(max-width: 640px), (min-width: 861px) and (max-width: 980px)");
      const stacked = matchMedia("(max-width: 860px)");
      phone.onchange = () => dash_clientside.set_props("narrow", { data: phone.matches });
      stacked.onchange = () => dash_clientside.set_props("sidebar", { open: !stacked.matches });
      return [phone.matches || dash_clientside.no_update, !stacked.matches];
    },
  },
});

// Back and Forward move between screens, and leave the settings as they are.
addEventListener("popstate", ({ state }) => state?.screen && dash_clientside.set_props("screen", { value: state.screen }));

// The upload component drops an oversized file without a word, so its size is checked before that.
for (const type of ["change", "drop"]) {
  addEventListener(type, (event) => {
    const zone = event.target.closest?.("[data-upload]");
    const files = [...((event.dataTransfer ?? event.target).files ?? [])];
    if (zone && zone.dataset.limit && files.reduce((sum, file) => sum + file.size, 0) > Number(zone.dataset.limit)) {
      event.preventDefault();
      event.stopPropagation();
      dash_clientside.set_props(`${zone.dataset.upload}-refusal`, { children: zone.dataset.refusal });
    }
  }, true);
}

function unfold(element) {
  for (let fold = element.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}

// The button beside a notice leads to the control that would settle it.
addEventListener("click", (event) => {
  const fix = event.target.closest?.("[data-fix]");
  const target = fix && document.querySelector(fix.dataset.fix);
  if (!target) return;
  unfold(target);
  target.scrollIntoView({ block: "center" });
  target.focus();
  target.click();
});

// A drop zone needs only one tab stop, and a message inside a folded section would go unseen.
new MutationObserver(() => {
  for (const input of document.querySelectorAll("[data-upload] input:not([tabindex])")) input.tabIndex = -1;
  for (const problem of document.querySelectorAll(".problem:not(:empty)")) {
    if (problem.dataset.shown === problem.textContent) continue;
    problem.dataset.shown = problem.textContent;
    unfold(problem);
  }
}).observe(document.documentElement, { childList: true, characterData: true, subtree: true });
