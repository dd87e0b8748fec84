/** HTML and SVG in which every value is text, unless it is itself markup. */

class Markup {
  constructor(readonly source: string) {}
}

export type { Markup };

type Content = Markup | string | number | undefined | readonly Content[];

function sourceOf(content: Content): string {
  if (content instanceof Markup) return content.source;
  if (Array.isArray(content)) return content.map(sourceOf).join('');
  // A number is a coordinate, to which a tenth of a pixel is plenty.
  if (typeof content === 'number') return String(Math.round(content * 10) / 10);
  return String(content ?? '').replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

export function html(literals: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(literals.map((literal, k) => literal + sourceOf(values[k])).join(''));
}

export function figure(title: string, body: Content, caption: string): Markup {
  return html`<figure><h2>${title}</h2>${body}<figcaption>${caption}</figcaption></figure>\n`;
}

/** The first row holds the headings. */
export function table([headings, ...rows]: readonly string[][]): Markup {
  const body = rows.map((row) => html`<tr>${row.map((cell) => html`<td>${cell}</td>`)}</tr>\n`);
  return html`<div class="scroll"><table><tr>${headings.map((cell) => html`<th>${cell}</th>`)}</tr>\n${body}</table></div>`;
}

/** A fill that darkens as `share` goes from 0 to 1, and a colour for text on it. */
export function shade(share: number): { fill: string; ink: string } {
  const lightness = Math.round(97 - 69 * share);
  return { fill: `hsl(212 62% ${lightness}%)`, ink: lightness < 52 ? '#fff' : '#111' };
}
