// The diagram, and the profile and spectrum of the solution that was clicked.
(() => {
  "use strict";
  const element = (id) => document.getElementById(id);
  const data = JSON.parse(element("data").textContent);
  const LINES = {
    stable: { width: 2.6 }, unstable: { width: 1.5, dash: "7px,4px" },
    unsure: { width: 2, dash: "2px,3px" }, super: { width: 2.6 },
    sub: { width: 2, dash: "7px,4px" }, plain: { width: 1.8 },
  };
  const { words: WORDS, colours: COLOURS } = data;
  const CONFIG = {
    responsive: true, displaylogo: false, showSendToCloud: false,
    modeBarButtonsToRemove: ["select2d", "lasso2d"], toImageButtonOptions: { format: "svg" },
  };
  const MISSING = 65535;
  const SIDES = {
    "top left": [-1, -1], "top right": [1, -1], "bottom left": [-1, 1], "bottom right": [1, 1],
    "top center": [0, -1], "bottom center": [0, 1], "middle left": [-1, 0], "middle right": [1, 0],
  };
  const CELL = 3; // pixels
  const cell = (x, y) => `${Math.round(x / CELL)} ${Math.round(y / CELL)}`;
  const placed = new Map(); // the side of each special point's label
  let chosen = null;

  // Plotly reads tags in its texts, and fields in its templates.
  const text = (name) => name.replace(/[&<>%$]/g, (c) => `&#${c.charCodeAt(0)};`);
  const number = (value) => (value === null ? "none" : String(Number(value.toPrecision(7))));
  const axis = (title, more) => ({
    title: { text: text(title), standoff: 6 }, showline: true, mirror: true, ticks: "inside",
    zeroline: false, gridcolor: "#f0f0f0", automargin: true, exponentformat: "power", ...more,
  });
  const layout = (xaxis, yaxis, more) => ({
    xaxis, yaxis, margin: { l: 60, r: 16, t: 28, b: 44 }, hovermode: "closest",
    font: { family: "system-ui, sans-serif", size: 13 }, ...more,
  });

  function unpack([low, high, packed]) {
    const bytes = Uint8Array.from(atob(packed), (c) => c.charCodeAt(0));
    return Array.from(new Uint16Array(bytes.buffer), (step) =>
      step === MISSING ? null : low + ((high - low) * step) / (MISSING - 1));
  }

  const view = () => [Number(element("across").value), Number(element("up").value)];
  const valueAt = (branch, quantity, index) => branch.values[quantity][0][index * branch.fine];

  // A cycle has an upper and a lower curve.
  function sides(branch) {
    const [xs, ys] = view().map((quantity) => branch.values[quantity]);
    const both = [[xs[0], ys[0]], [xs.at(-1), ys.at(-1)]];
    return both.slice(0, Math.max(xs.length, ys.length));
  }

  function describe(place, index) {
    const branch = data.branches[place], solution = branch.solutions[index];
    const where = data.ranges.map((_, q) =>
      `${data.quantities[q]} = ${number(valueAt(branch, q, index))}`);
    const point = data.points.find((p) => p.branch === place && p.index === index);
    const period = solution.cycle ? `, period ${number(solution.period)}` : "";
    const what = point ? `${point.id}: ${point.text}` : solution.stability + period;
    return [`Branch ${branch.id}, ${where.join(", ")}`, what];
  }

  function branchTraces(branch, place, named) {
    const traces = [], group = { legendgroup: branch.name, showlegend: false };
    for (const [x, y] of sides(branch)) {
      for (const [style, start, stop] of branch.strokes) {
        // All run to the right, or two arms that coincide would fill each other's gaps.
        const order = Array.from({ length: stop - start }, (_, i) => start + i);
        if (x[start] > x[stop - 1]) order.reverse();
        traces.push({
          ...group, x: order.map((i) => x[i]), y: order.map((i) => y[i]), mode: "lines",
          line: { color: branch.colour, simplify: false, ...LINES[style] },
          // A click between two steps chooses the nearer one.
          customdata: order.map((i) => [place, Math.round(i / branch.fine)]),
          hovertemplate: `%{x:.7g}, %{y:.7g}<br>branch ${branch.id}, ${WORDS[style] ?? style}<extra></extra>`
            .replace(", plain", ""),
        });
      }
    }
    if (!named.has(branch.name)) {
      named.add(branch.name);
      traces.push({
        ...group, showlegend: true, name: text(branch.name), x: [null], y: [null], mode: "lines",
        line: { color: branch.colour, width: 2.6 },
      });
    }
    return traces;
  }

  // The cells of the screen that the lines pass through, within the frame.
  function inked(traces, xaxis, yaxis) {
    const cells = new Set();
    for (const trace of traces) {
      const x = trace.x.map((v) => xaxis.d2p(v)), y = trace.y.map((v) => yaxis.d2p(v));
      for (let i = 1; i < x.length; i++) {
        const outside = (v, size) => Math.max(v[i - 1], v[i]) < 0 || Math.min(v[i - 1], v[i]) > size;
        if (outside(x, xaxis._length) || outside(y, yaxis._length)) continue;
        const dx = x[i] - x[i - 1], dy = y[i] - y[i - 1];
        const count = Math.min(Math.ceil(Math.hypot(dx, dy) / CELL), 2000);
        for (let k = 0; k < count; k++) {
          cells.add(cell(x[i] - (dx * k) / count, y[i] - (dy * k) / count));
        }
      }
    }
    return cells;
  }

  // Each label takes the side where it covers least. One without room waits for a zoom.
  function placeLabels() {
    const plot = element("diagram"), { xaxis, yaxis } = plot._fullLayout;
    const index = plot.data.findIndex((trace) => trace.ids), trace = plot.data[index];
    const lines = plot.data.filter((t) => t.mode === "lines" && t.visible !== "legendonly");
    const ink = inked(lines, xaxis, yaxis);
    const spots = trace.ids.map((_, i) => [xaxis.d2p(trace.x[i]), yaxis.d2p(trace.y[i])]);
    const taken = spots.map(([x, y]) => [x, y, 3, 3]); // centres and half sizes
    const sides = trace.ids.map((id, i) => {
      const w = 3.6 * id.length, h = 6;
      let best = { cost: Infinity, side: null };
      for (const [side, [right, down]] of Object.entries(SIDES)) {
        const x = spots[i][0] + right * (w + 6), y = spots[i][1] + down * (h + 5);
        const inside = x > w && x < xaxis._length - w && y > h && y < yaxis._length - h;
        const meets = ([a, b, c, d]) => Math.abs(x - a) < w + c && Math.abs(y - b) < h + d;
        if (!inside || taken.some(meets)) continue;
        let cost = 0;
        for (let a = x - w; a <= x + w; a += CELL) {
          for (let b = y - h; b <= y + h; b += CELL) cost += ink.has(cell(a, b));
        }
        if (cost < best.cost) best = { cost, side, box: [x, y, w, h] };
      }
      if (best.side) taken.push(best.box);
      return best.side;
    });
    // Restyling draws the plot again, which comes back here.
    if (trace.ids.every((id, i) => placed.get(id) === sides[i])) return;
    trace.ids.forEach((id, i) => placed.set(id, sides[i]));
    const { text, textposition } = labels(trace.ids);
    Plotly.restyle(plot, { text: [text], textposition: [textposition] }, index);
  }

  const labels = (ids) => ({
    ids, text: ids.map((id) => (placed.get(id) ? id : "")),
    textposition: ids.map((id) => placed.get(id) ?? "top left"),
  });

  function pointTrace(points) {
    const [across, up] = view();
    const at = (quantity) => points.map((p) => valueAt(data.branches[p.branch], quantity, p.index));
    return {
      name: "special points", x: at(across), y: at(up), ...labels(points.map((p) => p.id)),
      mode: "markers+text", marker: { color: "black", size: 8 }, textfont: { size: 11 },
      customdata: points.map((p) => [p.branch, p.index]), hoverinfo: "text", cliponaxis: false,
      hovertext: points.map((p) => describe(p.branch, p.index).map(text).join("<br>")),
    };
  }

  // Without the tails that run to infinity, if there are any.
  function limits(branches, quantity) {
    if (quantity < data.ranges.length) return { range: [...data.ranges[quantity]] };
    if (branches.every((b) => b.inView[1] - b.inView[0] === b.solutions.length)) return {};
    let [low, high] = [Infinity, -Infinity];
    for (const { values, inView: [start, stop], fine } of branches) {
      for (const side of values[quantity]) {
        for (let i = start; i < stop; i++) {
          const value = side[i * fine];
          if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
        }
      }
    }
    return low < high ? { range: [low - 0.07 * (high - low), high + 0.07 * (high - low)] } : {};
  }

  function drawDiagram() {
    const [across, up] = view(), named = new Set(), log = element("log").checked;
    const plane = data.ranges.length === 2 && (across === 1 || up === 1);
    const shown = data.branches.filter((branch) => branch.curve === plane);
    const traces = shown.flatMap((b) => branchTraces(b, data.branches.indexOf(b), named));
    const styles = new Set(shown.flatMap((branch) => branch.strokes.map(([style]) => style)));
    styles.delete("plain");
    for (const style of styles) {
      traces.push({
        name: WORDS[style] ?? style, x: [null], y: [null], mode: "lines",
        line: { color: "#777", ...LINES[style] },
      });
    }
    traces.push(pointTrace(data.points.filter((point) => point.curve === plane)));
    const branch = data.branches[chosen[0]];
    if (plane || !branch.curve) {
      const at = (k) => sides(branch).map((side) => side[k][chosen[1] * branch.fine]);
      traces.push({
        x: at(0), y: at(1), mode: "markers", showlegend: false, hoverinfo: "skip",
        marker: { symbol: "circle-open", size: 16, color: "#d62728", line: { width: 2.5 } },
      });
    }
    const yaxis = axis(data.quantities[up], log ? { type: "log" } : limits(shown, up));
    const xaxis = axis(data.quantities[across], limits(shown, across));
    return Plotly.react("diagram", traces, layout(xaxis, yaxis, {
      uirevision: `${across} ${up} ${log}`, legend: { orientation: "h", y: -0.1 },
    }), { ...CONFIG, scrollZoom: true });
  }

  // The choices of what to show of a solution: [label, traces, x title, y title, more layout].
  function pictures(solution) {
    const axes = solution.axes.map(unpack), fields = solution.fields.map(unpack);
    const names = data.variables;
    if (axes.length === 0) {
      const bar = {
        type: "bar", x: names.map((_, i) => i), y: fields.map(([value]) => value),
        marker: { color: COLOURS[0] }, texttemplate: "%{y:.6g}", hoverinfo: "skip",
      };
      return [["state", [bar], axis("", { tickvals: bar.x, ticktext: names.map(text) }), axis("value")]];
    }
    if (axes.length === 2) {
      const [first, second] = axes, [x, y] = solution.timed ? [second, first] : axes;
      return fields.map((field, v) => {
        const rows = first.map((_, i) => field.slice(i * second.length, (i + 1) * second.length));
        const map = {
          type: "heatmap", x, y, z: rows, transpose: !solution.timed, colorscale: "Viridis",
          zsmooth: "best", colorbar: { title: { text: text(names[v]) }, thickness: 14 },
        };
        const free = { showgrid: false, constrain: "domain" };
        const yaxis = solution.timed ? axis("t", free) : axis("y", { ...free, scaleanchor: "x" });
        return [names[v], [map], axis("x", free), yaxis];
      });
    }
    const along = axis(solution.timed ? "t" : "x");
    const lines = fields.map((y, v) => ({
      x: axes[0], y, name: text(names[v]), mode: "lines",
      line: { color: COLOURS[v % COLOURS.length], simplify: false },
    }));
    const found = lines.map((line, v) => [names[v], [line], along, axis(names[v])]);
    if (lines.length > 1) found.unshift(["all variables", lines, along, axis("")]);
    for (let v = 1; solution.timed && v < lines.length; v++) {
      const orbit = { ...lines[v], x: fields[0] };
      found.push([`${names[v]} against ${names[0]}`, [orbit], axis(names[0]), axis(names[v])]);
    }
    return found;
  }

  function drawProfile() {
    const choices = pictures(data.branches[chosen[0]].solutions[chosen[1]]), menu = element("shown");
    const index = Math.max(0, choices.findIndex(([label]) => label === menu.value));
    menu.replaceChildren(...choices.map(([label], i) => new Option(label, label, false, i === index)));
    const [, traces, xaxis, yaxis] = choices[index];
    return Plotly.react("profile", traces, layout(xaxis, yaxis), CONFIG);
  }

  function drawSpectrum() {
    const { spectrum: [x, y], cycle, unstable } = data.branches[chosen[0]].solutions[chosen[1]];
    const dots = {
      x, y, mode: "markers", hovertemplate: "%{x:.6g} %{y:+.6g}i<extra></extra>",
      marker: { size: 8, color: x.map((_, i) => COLOURS[i < unstable ? 1 : 0]) },
    };
    const line = { color: "#888", width: 1 };
    const edge = cycle
      ? { type: "circle", x0: -1, x1: 1, y0: -1, y1: 1, line }
      : { type: "line", x0: 0, x1: 0, y0: 0, y1: 1, yref: "paper", line };
    const what = cycle ? "multiplier" : "eigenvalue";
    const yaxis = axis("imaginary part", cycle ? { scaleanchor: "x" } : {});
    return Plotly.react("spectrum", [dots], layout(axis(`real part of ${what}`), yaxis, { shapes: [edge] }), CONFIG);
  }

  function choose(place, index) {
    const last = data.branches[place].solutions.length - 1;
    chosen = [place, Math.max(0, Math.min(index, last))];
    element("chosen").innerText = describe(...chosen).join("\n");
    element("previous").disabled = chosen[1] === 0;
    element("next").disabled = chosen[1] === last;
    return Promise.all([drawDiagram(), drawProfile(), drawSpectrum()]);
  }

  ["across", "up"].forEach((id, k) => {
    element(id).append(...data.quantities.map((label, q) => new Option(label, q, false, q === data.view[k])));
    element(id).onchange = drawDiagram;
  });
  element("log").onchange = drawDiagram;
  element("shown").onchange = drawProfile;
  element("previous").onclick = () => choose(chosen[0], chosen[1] - 1);
  element("next").onclick = () => choose(chosen[0], chosen[1] + 1);
  for (const row of document.querySelectorAll("#tables tbody tr")) {
    const point = data.points.find((p) => p.id === row.cells[0].textContent);
    if (!point) continue;
    row.tabIndex = 0;
    row.onclick = () => choose(point.branch, point.index).then(() => element("diagram").scrollIntoView({ block: "nearest" }));
    row.onkeydown = (event) => event.key === "Enter" && row.click();
  }
  choose(...data.first).then(() => {
    element("diagram").on("plotly_click", ({ points: [point] }) => {
      if (point.customdata) choose(...point.customdata);
    });
    element("diagram").on("plotly_afterplot", placeLabels);
    placeLabels();
  });
})();
