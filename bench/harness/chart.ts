import type { Contestant } from '../contestants.ts';

export interface Series extends Pick<Contestant, 'label' | 'role'> {
  /** Milliseconds at each depth, and none where the rows were wrong. */
  readonly times: readonly (number | undefined)[];
}

export interface Panel {
  readonly title: string;
  readonly series: readonly Series[];
}

const PLOT = { width: 340, height: 240, top: 112, left: 72, gap: 96 };
const NOTE_HEIGHT = 16;
const MUTED = '#59636e';
/** Okabe and Ito's colours, which stay apart for colour-blind readers. */
const COLOURS: Readonly<Record<Contestant['role'], readonly string[]>> = {
  edgewise: ['#0072b2', '#56b4e9', '#000000'],
  peer: ['#d55e00', '#009e73', '#cc79a7'],
  limit: ['#e69f00'],
  offset: ['#7d8590'],
};

const compact = new Intl.NumberFormat('en-US', { notation: 'compact' });

/** Panels side by side, on one logarithmic scale of time. It has its own background, so it reads on a dark page. */
export function drawChart(title: string, depths: readonly number[], panels: readonly Panel[]): string {
  const width = PLOT.left + panels.length * (PLOT.width + PLOT.gap) - PLOT.gap + 32;
  const notes = Math.max(...panels.map(({ series }) => series.filter(hasWrongRows).length));
  const height = PLOT.top + PLOT.height + 62 + notes * NOTE_HEIGHT;
  const times = panels.flatMap(({ series }) => series.flatMap((each) => each.times.flatMap((time) => time ?? [])));
  const powers = [Math.floor(Math.log10(Math.min(...times))), Math.ceil(Math.log10(Math.max(...times)))] as const;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" role="img" font-family="system-ui, Helvetica, Arial, sans-serif" font-size="12" fill="#1f2328">`,
    `<title>${title}</title>`,
    `<rect width="${width}" height="${height}" rx="8" fill="#fff"/>`,
    text(24, 34, title, 'font-size="17" font-weight="600"'),
    ...legend(panels[0]?.series ?? []),
    ...panels.flatMap((panel, index) => [
      `<g transform="translate(${PLOT.left + index * (PLOT.width + PLOT.gap)} ${PLOT.top})">`,
      ...plot(panel, depths, powers),
      '</g>',
    ]),
    '</svg>\n',
  ].join('\n');
}

function plot({ title, series }: Panel, depths: readonly number[], [low, high]: readonly [number, number]): string[] {
  const end = Number(Math.max(...depths).toPrecision(1));
  const x = (depth: number): number => round((PLOT.width * depth) / Math.max(end, ...depths));
  const y = (time: number): number => round((PLOT.height * (high - Math.log10(time))) / (high - low));
  const marks = [text(0, -16, title, 'font-size="13" font-weight="600"')];

  for (let power = low; power <= high; power++) {
    const time = 10 ** power;
    const label = power >= 3 ? `${time / 1000} s` : `${time.toFixed(Math.max(0, -power))} ms`;
    marks.push(`<path d="M0 ${y(time)}H${PLOT.width}" stroke="#e1e4e8"/>`);
    marks.push(text(-10, y(time) + 4, label, `text-anchor="end" fill="${MUTED}"`));
  }
  const centred = `text-anchor="middle" fill="${MUTED}"`;
  for (const share of [0, 0.25, 0.5, 0.75, 1])
    marks.push(text(x(end * share), PLOT.height + 20, compact.format(end * share), centred));
  marks.push(text(PLOT.width / 2, PLOT.height + 42, 'Rows before the page', centred));

  // Backwards, so that the first series lies on top.
  for (const each of series.toReversed()) {
    const points = depths.map((depth, index) => {
      const time = each.times[index];
      return time === undefined ? undefined : ([x(depth), y(time)] as const);
    });
    const path = points.map((point, index) => (point ? `${points[index - 1] ? 'L' : 'M'}${point.join(' ')}` : ''));
    marks.push(`<path d="${path.join('')}" ${stroke(each, series)}/>`);
    for (const point of points)
      if (point) marks.push(`<circle cx="${point[0]}" cy="${point[1]}" r="3" fill="${colourOf(each, series)}"/>`);
  }

  for (const [index, each] of series.filter(hasWrongRows).entries()) {
    const wrong = each.times.filter((time) => time === undefined).length;
    const note = `${each.label}: wrong rows at ${wrong} of ${depths.length} depths, not drawn`;
    const top = PLOT.height + 62 + index * NOTE_HEIGHT;
    marks.push(text(PLOT.width / 2, top, note, `text-anchor="middle" font-size="11" fill="${colourOf(each, series)}"`));
  }
  return marks;
}

function hasWrongRows({ times }: Series): boolean {
  return times.includes(undefined);
}

function legend(series: readonly Series[]): string[] {
  let left = 24;
  return series.flatMap((each) => {
    const entry = [`<path d="M${left} 58h22" ${stroke(each, series)}/>`, text(left + 29, 62, each.label)];
    left += 56 + each.label.length * 7;
    return entry;
  });
}

function colourOf(one: Series, all: readonly Series[]): string | undefined {
  const colours = COLOURS[one.role];
  return colours[all.filter(({ role }) => role === one.role).indexOf(one) % colours.length];
}

function stroke(one: Series, all: readonly Series[]): string {
  const dashes = one.role === 'offset' ? ' stroke-dasharray="5 4"' : '';
  return `fill="none" stroke="${colourOf(one, all)}" stroke-width="${one.role === 'edgewise' ? 3 : 2}" stroke-linejoin="round"${dashes}`;
}

function text(x: number, y: number, content: string, attributes = ''): string {
  return `<text x="${x}" y="${round(y)}"${attributes && ` ${attributes}`}>${content}</text>`;
}

function round(value: number): number {
  return Math.round(value * 10) / 10;
}
