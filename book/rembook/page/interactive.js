// Brings to life what interactive.py has stored in the page. If anything fails, the still figure stays.
(() => {
  const MILLISECONDS_PER_STEP = 700;
  const CONFIG = { displayModeBar: false, typesetMath: false, showTips: false };

  const add = (parent, tag, properties = {}) =>
    parent.appendChild(Object.assign(document.createElement(tag), properties));

  // A copy of the value, in which all that varies is what the inputs select.
  function resolved(value, inputs) {
    if (value === null || typeof value !== "object") return value;
    if (Array.isArray(value)) return value.map((part) => resolved(part, inputs));
    if (value.by) return resolved(value.by.reduce((part, key) => part[inputs[key].value], value.values), inputs);
    return Object.fromEntries(Object.entries(value).map(([key, part]) => [key, resolved(part, inputs)]));
  }

  function addMenu(label, { options, start }) {
    const menu = add(label, "select");
    options.forEach((text, position) => add(menu, "option", { value: position, textContent: text }));
    menu.value = start;
    return menu;
  }

  function addSlider(label, { options, start }) {
    const reading = add(label.firstChild, "b", { ariaHidden: "true" });
    const slider = add(label, "input", { type: "range", min: 0, max: options.length - 1, value: start });
    const read = () => (reading.textContent = slider.ariaValueText = options[slider.value]);
    slider.addEventListener("input", read);
    read();
    return slider;
  }

  function addPlayButton(row, slider, status) {
    const button = add(row, "button", { type: "button", textContent: "Play" });
    let timer = null;
    const moveTo = (position) => {
      slider.value = position;
      slider.dispatchEvent(new Event("input"));
    };
    const setPlaying = (isPlaying) => {
      clearInterval(timer);
      timer = isPlaying ? setInterval(advance, MILLISECONDS_PER_STEP) : null;
      button.textContent = isPlaying ? "Pause" : "Play";
      status.ariaLive = isPlaying ? "off" : "polite"; // a screen reader could not keep up
    };
    const advance = () => {
      moveTo(slider.valueAsNumber + 1);
      if (slider.value === slider.max || !slider.isConnected) setPlaying(false);
    };
    button.addEventListener("click", () => {
      if (!timer && slider.value === slider.max) moveTo(0);
      setPlaying(!timer);
    });
    slider.addEventListener("input", (event) => event.isTrusted && setPlaying(false));
  }

  function addControl(row, key, control, status) {
    const label = add(row, "label", { className: control.kind });
    add(label, "span", { textContent: `${control.label} ` });
    const input = (control.kind === "menu" ? addMenu : addSlider)(label, control);
    // After Back, a browser would put the reader's values into the controls, with no event to redraw by.
    Object.assign(input, { name: key, ariaLabel: control.label, autocomplete: "off" });
    if (control.kind === "player") addPlayButton(row, input, status);
    return input;
  }

  async function start(box) {
    const content = JSON.parse(box.firstChild.textContent);
    const still = document.getElementById(box.dataset.still);
    still?.prepend(box);
    const row = add(box, "div", { className: "controls" });
    const grid = add(box, "div", { className: "panels", role: "img", ariaLabel: content.alt });
    const status = add(box, "p", { className: "status", ariaLive: "polite" });
    const plots = content.panels.map(() => add(grid, "div"));
    const inputs = {};
    for (const [key, control] of Object.entries(content.controls)) {
      inputs[key] = addControl(row, key, control, status);
    }

    const drawPanel = (plot, position) => {
      const { data, layout } = resolved(content.panels[position], inputs);
      const width = plot.clientWidth || 320; // it has none while it is folded away or in print
      return Plotly.react(plot, data, { template: { layout: content.look }, width, ...layout }, CONFIG);
    };
    const draw = () => {
      status.textContent = resolved(content.status, inputs);
      return Promise.all(plots.map(drawPanel));
    };
    for (const input of Object.values(inputs)) input.addEventListener("input", draw);
    await draw();
    new ResizeObserver(() => plots[0].clientWidth !== plots[0].layout.width && requestAnimationFrame(draw))
      .observe(grid);
    still?.classList.add("has-interactive");
    box.classList.add("ready");
  }

  function startAll() {
    if (!window.Plotly) return;
    for (const box of document.querySelectorAll(".interactive:not(.started)")) {
      box.classList.add("started");
      start(box).catch((error) => {
        box.remove();
        throw error;
      });
    }
  }

  if (document.readyState === "loading") document.addEventListener("DOMContentLoaded", startAll);
  else startAll();
})();
