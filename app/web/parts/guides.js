// The colours of charts, and the labelled lines that are drawn across and down them.

export const FONT = "12px Inter, system-ui, sans-serif";
export const COLOURS = {
  main: "#14607a",
  second: "#8a4fb0",
  faint: "#8b9aa5",
  danger: "#b42318",
  caution: "#b45309",
  good: "#1c7a4a",
  band: "rgba(40, 140, 175, 0.18)",
  grid: "#e9edf0",
  text: "#54636e",
};
/** For lines that differ only in name: each has a colour and a stroke of its own. */
export const LOOKS = [
  { tone: "main" },
  { tone: "second", style: "dashed" },
  { tone: "caution", style: "dotted" },
  { tone: "good", style: "dashed" },
  { tone: "danger", style: "dotted" },
  { tone: "faint" },
];

/** Draw levels and marks. A label takes the first free place along its line, or is left out. */
export function drawGuides(plot, { levels, marks }) {
  const { ctx, bbox } = plot;
  const [scale, right, bottom] = [devicePixelRatio, bbox.left + bbox.width, bbox.top + bbox.height];
  const [gap, lineHeight] = [5 * scale, 14 * scale];
  const labels = [];
  const place = (name, tone, candidates) => {
    const width = ctx.measureText(name).width + gap;
    const isFree = ([x, y]) =>
      x >= bbox.left &&
      x + width <= right + 2 * gap &&
      labels.every(
        (other) => Math.abs(other.y - y) >= lineHeight || x > other.x + other.width || other.x > x + width,
      );
    const [x, y] = candidates(width).find(isFree) ?? [];
    if (x !== undefined) labels.push({ name, tone, x, y, width });
  };
  ctx.save();
  Object.assign(ctx, {
    font: `500 ${11.5 * scale}px Inter, sans-serif`,
    textAlign: "left",
    textBaseline: "bottom",
  });
  ctx.setLineDash([4 * scale, 4 * scale]);
  ctx.lineWidth = scale;
  for (const { y: value, name, tone = "text" } of levels) {
    const y = plot.valToPos(value, "y", true);
    if (y < bbox.top - 1 || y > bottom + 1) continue;
    stroke(ctx, tone, [bbox.left, y], [right, y]);
    const rows = [y - 2 * scale, y + lineHeight + scale];
    place(name, tone, (width) =>
      [bbox.left + gap, right - width].flatMap((x) => rows.map((row) => [x, row])),
    );
  }
  for (const { x: value, name, tone = "text" } of marks) {
    const x = plot.valToPos(value, "x", true);
    stroke(ctx, tone, [x, bbox.top], [x, bottom]);
    const top = bbox.top - 2 * scale;
    place(name, tone, (width) => [
      [x - width / 2, top],
      [x, top],
      [x - width, top],
      [x + gap, bottom - gap],
    ]);
  }
  ctx.setLineDash([]);
  Object.assign(ctx, { strokeStyle: "white", lineWidth: 3 * scale, lineJoin: "round" });
  for (const { name, tone, x, y } of labels) {
    ctx.fillStyle = COLOURS[tone];
    ctx.strokeText(name, x, y);
    ctx.fillText(name, x, y);
  }
  ctx.restore();
}

function stroke(ctx, tone, from, to) {
  ctx.strokeStyle = COLOURS[tone];
  ctx.beginPath();
  ctx.moveTo(...from);
  ctx.lineTo(...to);
  ctx.stroke();
}
