import { type Datum, type SqlType, TYPES } from '../../common/types/index.js'
import { type Constant, literal } from '../../planner/plan/index.js'
import type { CatalogCache } from './catalog-cache.js'
import { inDefaultCollation } from './collation.js'
import { deparse } from './deparse.js'
import type { TreeNode } from './node-tree.js'
import { typeOf } from './node-type.js'
import { traitsOf } from './traits.js'

const VARLENA_HEADER = 4

/** The commonest literals are read from their bytes here. PostgreSQL turns any other constant back into SQL. */
export function lowerConstant(node: TreeNode, catalog: CatalogCache): Constant {
  const type = typeOf(node, catalog)
  const value = literalValue(node, catalog)
  if (value !== undefined) return literal(value, type)
  if (node.tag === 'PARAM') {
    const number = node.number('paramid')
    return { kind: 'constant', type, sql: `($${number})::${type.sql}`, immutable: false, parameter: number - 1 }
  }
  // The deparsed text leaves out an implicit cast at its top.
  const sql = inDefaultCollation([`(${deparse(node, node.print(), catalog)})::${type.sql}`], type, catalog).join('')
  return { kind: 'constant', type, sql, immutable: !traitsOf(node, catalog).stable }
}

function literalValue(node: TreeNode, catalog: CatalogCache): Datum | undefined {
  switch (node.tag) {
    case 'CONST':
      return node.flag('constisnull') ? null : readDatum(node, typeOf(node, catalog))
    case 'FUNCEXPR':
      return widened(node, catalog)
    case 'RELABELTYPE': {
      const textual = [node, node.node('arg')].every((side) => /^(text|varchar)$/.test(typeOf(side, catalog).name))
      return textual ? literalValue(node.node('arg'), catalog) : undefined
    }
    case 'ARRAYEXPR': {
      const elements = node.nodes('elements').map((element) => literalValue(element, catalog))
      return !node.flag('multidims') && elements.every((element) => element !== undefined) ? elements : undefined
    }
    default:
      return undefined
  }
}

/** An integer literal under a cast that cannot change or refuse it, as in `1 - discount` and `limit 10`. */
function widened(call: TreeNode, catalog: CatalogCache): Datum | undefined {
  const [argument] = call.nodes('args')
  const { listedName, argumentTypes } = catalog.function(call.number('funcid'))
  if (argument?.tag !== 'CONST' || argumentTypes.join() !== 'int4') return undefined
  const value = literalValue(argument, catalog)
  if (typeof value !== 'number') return undefined
  const casts: Record<string, Datum> = { int8: BigInt(value), numeric: String(value), float8: value }
  return Object.hasOwn(casts, listedName) ? casts[listedName] : undefined
}

function readDatum(node: TreeNode, type: SqlType): Datum | undefined {
  const bytes = Buffer.from(node.numbers('constvalue'))
  switch (type.oid) {
    case TYPES.bool.oid:
      return bytes[0] !== 0
    case TYPES.int4.oid:
      return bytes.readInt32LE()
    case TYPES.int8.oid:
      return bytes.readBigInt64LE()
    case TYPES.text.oid:
    case TYPES.varchar.oid:
      // An untyped literal is a C string.
      if (node.number('constlen') === -2) return bytes.toString('utf8', 0, bytes.length - 1)
      return hasPlainHeader(bytes) ? bytes.toString('utf8', VARLENA_HEADER) : undefined
    case TYPES.numeric.oid:
      return hasPlainHeader(bytes) ? readShortNumeric(bytes.subarray(VARLENA_HEADER)) : undefined
    default:
      return undefined
  }
}

const hasPlainHeader = (bytes: Buffer): boolean => bytes.length >= 4 && bytes.readUInt32LE() === bytes.length * 4

/** The short form: two bits that mark it, a sign, six bits of scale and seven of weight; then digits in base 10,000. */
function readShortNumeric(bytes: Buffer): string | undefined {
  const header = bytes.readUInt16LE()
  if (header >> 14 !== 0b10) return undefined
  const scale = (header >> 7) & 0x3f
  const weight = (header << 25) >> 25
  const group = (index: number): string => {
    const at = 2 + 2 * index
    return String(index >= 0 && at < bytes.length ? bytes.readInt16LE(at) : 0).padStart(4, '0')
  }
  const groups = (from: number, count: number): string =>
    Array.from({ length: count }, (_, i) => group(from + i)).join('')
  const whole = groups(0, weight + 1).replace(/^0+/, '') || '0'
  const fraction = groups(weight + 1, Math.ceil(scale / 4)).slice(0, scale)
  return `${header & 0x2000 ? '-' : ''}${whole}${scale > 0 ? '.' : ''}${fraction}`
}
