// Every element is made here. A string only ever becomes a text node or an attribute's value, never markup.

export type DomChild = Node | string | false | undefined

/** A string is short for the classes. */
type Attributes = string | Readonly<Record<string, string | number | boolean | undefined>>

function fill<Made extends Element>(element: Made, attributes: Attributes, children: readonly DomChild[]): Made {
  for (const [name, value] of Object.entries(typeof attributes === 'string' ? { class: attributes } : attributes)) {
    if (value === true) element.setAttribute(name, '')
    else if (value || value === 0) element.setAttribute(name, String(value))
  }
  show(element, ...children)
  return element
}

export function h<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  attributes: Attributes,
  ...children: DomChild[]
): HTMLElementTagNameMap[Tag] {
  return fill(document.createElement(tag), attributes, children)
}

export function svg(tag: keyof SVGElementTagNameMap, attributes: Attributes, ...children: DomChild[]): SVGElement {
  return fill(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children)
}

/** Replaces what an element holds. */
export function show(element: Element, ...children: DomChild[]): void {
  element.replaceChildren(...children.filter((child): child is Node | string => Boolean(child)))
}

/** Gives the style sheet a fraction to draw, as `--share`. */
export function withShare<Made extends HTMLElement>(element: Made, share: number): Made {
  element.style.setProperty('--share', String(share || 0))
  return element
}

export function button(label: string, attributes: Attributes, onClick: () => void): HTMLButtonElement {
  const made = h('button', attributes, label)
  made.type = 'button'
  made.addEventListener('click', onClick)
  return made
}
