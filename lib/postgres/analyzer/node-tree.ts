import { SqlError } from '../../common/errors/index.js'

/** A list of numbers keeps its leading mark (`i`, `o`, `b`), and a datum is the list of its bytes. */
type TreeField = string | null | TreeNode | TreeField[]

/** A node of the text that PostgreSQL's `nodeToString` prints: `{TAG :field value …}`. */
export class TreeNode {
  readonly fields = new Map<string, TreeField>()
  end = 0

  constructor(
    readonly tag: string,
    private readonly source: string,
    readonly start: number,
  ) {}

  text(name: string): string {
    const value = this.fields.get(name)
    if (typeof value !== 'string') throw malformed(`${this.tag} has no ${name}`)
    return value
  }

  number(name: string): number {
    return Number(this.text(name))
  }

  flag(name: string): boolean {
    return this.fields.get(name) === 'true'
  }

  has(name: string): boolean {
    return (this.fields.get(name) ?? null) !== null
  }

  optional(name: string): TreeNode | undefined {
    const value = this.fields.get(name)
    return value instanceof TreeNode ? value : undefined
  }

  node(name: string): TreeNode {
    const value = this.optional(name)
    if (!value) throw malformed(`${this.tag} has no ${name}`)
    return value
  }

  list(name: string): TreeField[] {
    const value = this.fields.get(name)
    return Array.isArray(value) ? value : []
  }

  nodes(name: string): TreeNode[] {
    return nodesIn(this.list(name))
  }

  numbers(name: string): number[] {
    return this.list(name)
      .map(Number)
      .filter((value) => !Number.isNaN(value))
  }

  /** The nodes directly below this one, in the order of the text. */
  children(): TreeNode[] {
    return nodesIn([...this.fields.values()])
  }

  /** The node's text, with other text in the place of some descendants, given in the order of the text. */
  print(replacements: readonly (readonly [TreeNode, string])[] = []): string {
    let [text, at] = ['', this.start]
    for (const [node, replacement] of replacements) {
      text += this.source.slice(at, node.start) + replacement
      at = node.end
    }
    return text + this.source.slice(at, this.end)
  }
}

export function nodesIn(field: TreeField): TreeNode[] {
  if (field instanceof TreeNode) return [field]
  return Array.isArray(field) ? field.flatMap(nodesIn) : []
}

const malformed = (detail: string): SqlError =>
  new SqlError('internal_error', 'could not read the analysed query', { detail: `${detail}.` })

const LINE_BYTES = 78

/** The log breaks lines at spaces, and cuts a word only where it fills a whole line. */
function unwrap(text: string): string {
  const isCut = (line: string): boolean => line.indexOf(' ', 1) < 0 && Buffer.byteLength(line) >= LINE_BYTES
  return text
    .split('\n')
    .map((line) => (isCut(line) ? line : `${line} `))
    .join('')
}

/** Reads the nodes of a tree as it is logged under `debug_print_rewritten`. */
export function parseTree(logged: string): TreeNode[] {
  const source = unwrap(logged)
  const pattern = /\s*([(){}]|(?:\\.|[^ \n\t(){}\\])+)/sy
  let token = ''
  const advance = (): string => {
    const taken = token
    token = pattern.exec(source)?.[1] ?? ''
    return taken
  }
  const readUntil = (close: string): TreeField[] => {
    const items: TreeField[] = []
    while (token !== close) items.push(readField())
    advance()
    return items
  }
  const readNode = (): TreeNode => {
    const start = pattern.lastIndex - 1
    advance()
    const node = new TreeNode(advance(), source, start)
    while (token !== '}') {
      if (!token.startsWith(':')) throw malformed(`${node.tag} has a stray "${token}"`)
      const name = advance().slice(1)
      node.fields.set(name, readField())
      if (token === '[') node.fields.set(name, readUntil(']').slice(1))
    }
    node.end = pattern.lastIndex
    advance()
    return node
  }
  const readField = (): TreeField => {
    if (token === '{') return readNode()
    const word = advance()
    if (word === '' || word === ')' || word === '}') throw malformed('The tree is unbalanced')
    if (word === '(') return readUntil(')')
    if (word === '<>') return null
    // Strings in lists are quoted. A name that itself starts with a quote has it escaped.
    return (word.startsWith('"') ? word.slice(1, -1) : word).replace(/\\(.)/gs, '$1')
  }
  advance()
  return nodesIn(readField())
}
