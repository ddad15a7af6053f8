// The Gantt chart draws only what is in view: as named bars while they are few, and else as one picture,
// whose cost does not grow with the schedule.

const MOST_BARS = 1200;
const MOST_CELLS = 100000;
const OPERATIONS_PER_MACHINE_AT_FIRST = 14;
const SHAPES = {
  closed: { width: 1 },
  breakdown: { width: 1, pattern: { shape: "/", size: 5, solidity: 0.25, fgcolor: "#b8860b", fillmode: "overlay" } },
  paused: { width: 0.08 },
  // These need no machine, so they stand at the edges of their operation's lane.
  lag: { width: 0.1, offset: 0.4 },
  "awaiting material": { width: 0.1, offset: -0.5 },
};

function ganttChart(figure, plot) {
  const schedule = JSON.parse(figure.querySelector("script").textContent);
  const { machines, families, jobs, job, lane, setupStart, start, end, colours, familyColours, jobColours, noun } = schedule;
  const { number, routeLength, lagEnd = end, awaitsFrom = setupStart, awaitsUntil = setupStart } = schedule;
  const times = timesOf(schedule.clock);
  const { toAxis, toWords } = times;
  const closings = closingsOf(schedule);
  const operations = job.map((_, index) => index);
  const whole = [setupStart[0], lagEnd.reduce((a, b) => Math.max(a, b))];
  const laneHeight = Math.max(15, Math.min(36, 480 / machines.length));
  let view = firstView();
  let colourBy = schedule.colourBy;
  let found = -1;

  const literal = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  const resolution = () => (3 * (view[1] - view[0])) / Math.max(50, plot.clientWidth - 90);
  const familyOf = (i) => schedule.family[i];
  const operationsOfFound = () => operations.filter((i) => job[i] === found);
  const waitsOf = (i) => [["awaiting material", awaitsFrom[i], awaitsUntil[i]], ["lag", end[i], lagEnd[i]]].filter(([, from, to]) => from < to);

  function firstView() {
    const busy = operations.reduce((sum, i) => sum + end[i] - setupStart[i], 0);
    const span = ((OPERATIONS_PER_MACHINE_AT_FIRST * busy) / job.length) * Math.min(1, plot.clientWidth / 900);
    if (job.length <= MOST_BARS / 4 || span >= whole[1] - whole[0]) return whole;
    const opening = setupStart.find((time) => time >= schedule.opensAt) ?? whole[1];
    const from = Math.max(whole[0], Math.min(opening, whole[1] - span));
    return [from, from + span];
  }

  function describe(i) {
    const due = schedule.due[job[i]];
    return [
      `<b>${literal(jobs[job[i]])}</b> on ${machines[lane[i]]}`,
      number && `operation ${number[i]} of ${routeLength[job[i]]}`,
      familyOf(i) >= 0 && `family ${families[familyOf(i)]}`,
      awaitsFrom[i] < awaitsUntil[i] && `awaiting material until ${toWords(awaitsUntil[i])}`,
      start[i] > setupStart[i] && `setup from ${toWords(setupStart[i])}`,
      `processing ${toWords(start[i])} to ${toWords(end[i])}`,
      lagEnd[i] > end[i] && `lag until ${toWords(lagEnd[i])}`,
      due !== null && `due ${due}${schedule.late[i] ? ", late" : ""}`,
    ].filter(Boolean).join("<br>");
  }

  // The name in the legend of an operation's processing, its colour, and its place there.
  function groupOf(i) {
    if (job[i] === found) return [`found ${noun}`, "#111", Infinity];
    if (colourBy === "lateness") return schedule.late[i] ? [`late ${noun}`, colours["late job"], 1] : ["processing", colours.processing, 0];
    if (colourBy === "job") return ["", jobColours[job[i] % jobColours.length], job[i] % jobColours.length];
    return familyOf(i) < 0 ? ["no family", colours.paused, -1] : [families[familyOf(i)], familyColours[familyOf(i)], familyOf(i)];
  }

  function trace(name, colour, bars, { width = 0.8, offset, pattern, outline } = {}) {
    const pixelsPerTime = (plot.clientWidth - 90) / (view[1] - view[0]);
    const label = ({ texts = [], from, to }) => literal(texts.find((text) => (to - from) * pixelsPerTime > 6.5 * text.length) ?? "");
    const isOutlined = bars.map((bar) => outline || bar.outlined);
    const line = isOutlined.includes(true) || outline
      ? { color: outline ? "black" : isOutlined.map((is) => (is ? "black" : "white")), width: outline ? 1.3 : isOutlined.map((is) => (is ? 1.3 : 0.5)) }
      : { color: "white", width: width === 0.8 || offset ? 0.5 : 0 };
    const shown = bars.length ? { base: bars.map((bar) => toAxis(bar.from)), y: bars.map((bar) => bar.lane) } : { y: [0] };
    return {
      type: "bar", orientation: "h", name, width, offset, marker: { color: colour, line, ...(pattern ? { pattern } : {}) }, ...shown,
      x: bars.length ? bars.map((bar) => (bar.to - bar.from) * times.unit) : [null],
      text: bars.map(label), textposition: "inside", insidetextanchor: "middle", textangle: 0, constraintext: "none",
      textfont: { color: "white", size: 10 },
      hovertext: bars.map((bar) => bar.hover), hoverinfo: bars[0]?.hover ? "text" : "skip",
    };
  }

  // Collects bars by their entry in the legend. The line's own entries come first, and then those of the jobs.
  function layers() {
    const kinds = Object.fromEntries(["closed", "breakdown", "paused", "setup", "lag", "awaiting material"].map((kind) => [kind, null]));
    const groups = new Map();
    return {
      ofKind: (kind) => (kinds[kind] ??= []),
      ofJob(i) {
        const [name, colour, key] = groupOf(i);
        if (!groups.has(key)) groups.set(key, { name, colour, bars: [] });
        return groups.get(key).bars;
      },
      traces() {
        const isNamed = (key) => key === Infinity || (colourBy !== "job" && groups.size <= jobColours.length + 1);
        return [
          ...Object.entries(kinds).filter(([, bars]) => bars).map(([kind, bars]) => trace(kind, colours[kind], bars, SHAPES[kind])),
          ...[...groups].sort(([a], [b]) => a - b).map(([key, each]) => ({ ...trace(each.name, each.colour, each.bars), showlegend: isNamed(key) })),
        ];
      },
    };
  }

  // The parts of a stretch of time that are in view and in none of the pauses.
  function pieces(from, to, pauses) {
    [from, to] = [Math.max(from, view[0]), Math.min(to, view[1])];
    const edges = [from, ...closings.within(pauses, from, to).flat(), to];
    return edges.flatMap((edge, index) => (index % 2 === 0 && edge < edges[index + 1] ? [[edge, edges[index + 1]]] : []));
  }

  // Once a job is found, only its own waits are drawn, since those of one lane overlap.
  function addWaits(drawn, chosen) {
    const waits = chosen.flatMap((i) => waitsOf(i).filter(([, from, to]) => from < view[1] && to > view[0]).map((wait) => [i, ...wait]));
    for (const [i, kind, from, to] of waits.slice(0, 2 * MOST_BARS)) {
      drawn.ofKind(kind).push({ lane: lane[i], from: Math.max(from, view[0]), to: Math.min(to, view[1]), hover: describe(i) });
    }
  }

  function asBars(visible) {
    const drawn = layers();
    const closed = machines.map((_, index) => closings.between(index, ...view));
    const bar = (index, [from, to], more) => ({ lane: index, from: Math.max(from, view[0]), to: Math.min(to, view[1]), ...more });
    closed.forEach((own, index) => {
      for (const each of own.closed) drawn.ofKind("closed").push(bar(index, each));
      for (const each of own.breakdown) {
        drawn.ofKind("breakdown").push(bar(index, each, { hover: `${machines[index]} is broken<br>${each.map(toWords).join(" to ")}` }));
      }
    });
    for (const i of visible) {
      const [pauses, hover] = [closed[lane[i]].either, describe(i)];
      for (const [from, to] of closings.within(pauses, setupStart[i], end[i])) {
        const pause = [Math.max(from, setupStart[i]), Math.min(to, end[i])];
        const why = closings.at(lane[i], (pause[0] + pause[1]) / 2) === "breakdown" ? "broken" : "closed";
        drawn.ofKind("paused").push(bar(lane[i], pause, { hover: `${hover}<br>paused while the machine is ${why}` }));
      }
      for (const piece of pieces(setupStart[i], start[i], pauses)) drawn.ofKind("setup").push(bar(lane[i], piece, { hover }));
      const work = pieces(start[i], end[i], pauses).sort((a, b) => b[1] - b[0] - (a[1] - a[0]));
      const outlined = colourBy !== "lateness" && Boolean(schedule.late[i]);
      const texts = number ? [`${jobs[job[i]]}/${number[i]}`, jobs[job[i]]] : [jobs[job[i]]];
      work.forEach((piece, index) => drawn.ofJob(i).push(bar(lane[i], piece, { hover, outlined, texts: index ? [] : texts })));
    }
    addWaits(drawn, found < 0 ? operations : operationsOfFound());
    const hasOutlines = colourBy !== "lateness" && visible.some((i) => schedule.late[i]);
    return [...drawn.traces(), ...(hasOutlines ? [trace(`late ${noun}`, "white", [], { outline: true })] : [])];
  }

  // Each cell of the picture shows what happens at its middle. Only a job that was searched for is drawn as bars.
  function asPicture(visible) {
    const drawn = layers();
    const columns = Math.round(Math.max(50, Math.min(plot.clientWidth - 90, MOST_CELLS / machines.length)));
    const step = (view[1] - view[0]) / columns;
    const middles = Array.from({ length: columns }, (_, column) => view[0] + (column + 0.5) * step);
    const palette = [...new Set([...Object.values(colours), ...familyColours, ...jobColours, "#111"])];
    const shade = (kind) => (drawn.ofKind(kind), palette.indexOf(colours[kind]));
    const z = machines.map((_, index) => middles.map((time) => closings.at(index, time, resolution())).map((kind) => (kind ? shade(kind) : null)));
    const hovertext = machines.map(() => Array(columns).fill(""));
    for (const i of visible) {
      let text;
      const [bars, colour] = [drawn.ofJob(i), palette.indexOf(groupOf(i)[1])];
      if (job[i] === found) bars.push({ lane: lane[i], from: start[i], to: end[i], hover: describe(i) });
      for (let column = Math.max(0, Math.ceil((setupStart[i] - middles[0]) / step)); middles[column] < end[i]; column++) {
        z[lane[i]][column] ??= middles[column] < start[i] ? shade("setup") : colour;
        hovertext[lane[i]][column] = text ??= describe(i);
      }
    }
    addWaits(drawn, operationsOfFound());
    const picture = {
      type: "heatmap", x: middles.map(toAxis), z, zmin: 0, zmax: palette.length - 1, ygap: 0.2 * laneHeight, showscale: false,
      colorscale: palette.map((colour, index) => [index / (palette.length - 1), colour]),
      hovertext, hoverinfo: "text", hoverongaps: false,
    };
    return [picture, ...drawn.traces()];
  }

  function draw() {
    const isNew = !plot.on;
    const visible = operations.filter((i) => end[i] > view[0] && setupStart[i] < view[1]);
    const isPicture = visible.length > MOST_BARS || closings.count(...view) > 2 * MOST_BARS;
    const border = (first) => ({
      type: "line", xref: "paper", x0: 0, x1: 1, y0: first - 0.5, y1: first - 0.5, line: { color: "#c5ccd4", width: 1 },
    });
    const layout = {
      ...baseLayout(plot),
      ...(isNew ? {} : { dragmode: plot.layout.dragmode }),
      height: 110 + laneHeight * machines.length, barmode: "overlay", showlegend: true,
      shapes: schedule.stageStarts.slice(1).map(border),
      xaxis: { ...times.axis(view, plot.clientWidth), range: view.map(toAxis), exponentformat: "none", automargin: true, zeroline: false },
      yaxis: {
        tickvals: machines.map((_, index) => index), ticktext: machines, ticks: "", tickfont: { size: 11 }, ticklabelstandoff: 4,
        range: [machines.length - 0.5, -0.5], fixedrange: true, automargin: true, showgrid: false, zeroline: false,
      },
    };
    const span = (ends) => ends.map((time) => toWords(time).replace(/(:\d\d):\d\d/, "$1")).join(" to ");
    const isWhole = view[1] - view[0] >= (whole[1] - whole[0]) * (1 - 1e-9);
    figure.querySelector(".extent").textContent = isWhole
      ? `This is the whole run, from ${span(whole)}.`
      : `This is only a part of the run: ${span(view)}. The whole run lasts from ${span(whole)}.`;
    if (isPicture && closings.areTooShort(resolution())) figure.querySelector(".extent").append(" Zoom in to see the shifts.");
    Plotly.react(plot, (isPicture ? asPicture : asBars)(visible), layout, { ...plotConfig("gantt", "zoom2d", "pan2d"), doubleClick: false });
    if (isNew) {
      plot.on("plotly_relayout", (change) => {
        if ("xaxis.range[0]" in change || "xaxis.range[1]" in change) look(...plot.layout.xaxis.range.map(times.fromAxis));
      });
      plot.on("plotly_doubleclick", () => look(...whole));
    }
  }

  function look(from, to) {
    const span = Math.min(to - from, whole[1] - whole[0]);
    const left = Math.max(whole[0], Math.min(from, whole[1] - span));
    view = [left, left + span];
    draw();
  }

  figure.querySelector(".controls").addEventListener("click", ({ target }) => {
    const span = view[1] - view[0];
    const steps = { earlier: [-0.7, -0.7], later: [0.7, 0.7], in: [0.25, -0.25], out: [-0.5, 0.5] }[target.dataset.move];
    if (steps) look(view[0] + steps[0] * span, view[1] + steps[1] * span);
    else if (target.dataset.move === "all") look(...whole);
  });

  const switches = figure.querySelectorAll("[type=checkbox]");
  switches.forEach((box) => box.addEventListener("change", () => {
    colourBy = box.checked ? box.value : "lateness";
    switches.forEach((other) => (other.checked = other.value === colourBy));
    draw();
  }));

  figure.querySelector("[type=search]").addEventListener("change", ({ target }) => {
    const wanted = target.value.trim();
    found = jobs.includes(wanted) ? jobs.indexOf(wanted) : jobs.findIndex((id) => id.toLowerCase() === wanted.toLowerCase());
    figure.querySelector("output").textContent = wanted && found < 0 ? `No ${noun} in the chart has this id.` : "";
    const own = operationsOfFound();
    if (!own.length) return draw();
    const [from, to] = [setupStart[own[0]], lagEnd[own.at(-1)]];
    look(from - 0.1 * (to - from), to + 0.1 * (to - from));
  });

  return draw;
}
