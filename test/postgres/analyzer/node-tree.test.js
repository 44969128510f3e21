import t from 'tap'
import { parseTree } from '../../../dist/postgres/analyzer/node-tree.js'
import { dice } from '../../lake/table/harness.js'

const LETTERS = [...'ab1 (){}\\"<>:[]ü\t']

/** As PostgreSQL's `outToken` writes a name. */
function token(name) {
  const escaped = name.replace(/[ \t(){}\\]/g, '\\$&')
  return /^[<"\d]/.test(name) ? `\\${escaped}` : escaped
}

function randomNode(random, depth) {
  const name = () => `x${random.times(random.below(6), () => random.pick(LETTERS)).join('')}`
  const field = () => {
    const kind = random.below(depth > 0 ? 5 : 3)
    if (kind < 3) return [null, name(), String(random.below(1000))][kind]
    return kind === 3
      ? randomNode(random, depth - 1)
      : random.times(random.below(3), () => randomNode(random, depth - 1))
  }
  return { tag: 'NODE', fields: random.times(random.below(4), field) }
}

function print(field) {
  if (field === null) return '<>'
  if (typeof field === 'string') return token(field)
  if (Array.isArray(field)) return `(${field.map(print).join(' ')})`
  return `{${[field.tag, ...field.fields.map((value, i) => `:f${i} ${print(value)}`)].join(' ')}}`
}

function plain(field) {
  if (Array.isArray(field)) return field.map(plain)
  return field?.tag ? { tag: field.tag, fields: [...field.fields.values()].map(plain) } : field
}

t.test('a tree is read back as it was printed, wherever its lines were broken', async (t) => {
  for (let seed = 0; seed < 300; seed++) {
    const random = dice(seed)
    const node = randomNode(random, 4)
    const wrapped = print([node]).replace(/ /g, () => (random.below(4) === 0 ? '\n' : ' '))
    const [parsed] = parseTree(wrapped)
    t.strictSame(plain(parsed), node, `seed ${seed}`)
    t.equal(parsed.print(), print(node))
  }
})

t.test('a tree that is cut short is an error', async (t) => {
  const text = '({QUERY :list ({VAR :varno 1}) :name a})'
  for (let end = 1; end < text.length; end++) t.throws(() => parseTree(text.slice(0, end)), { code: 'XX000' })
})
