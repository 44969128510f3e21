// Edge cases and seeded random values of each type, as text that PostgreSQL reads.

let state = Number(process.env.SEED ?? 1)

function random() {
  state = (state + 0x9e3779b9) | 0
  const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad)
  const again = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97)
  return ((again ^ (again >>> 15)) >>> 0) / 2 ** 32
}

export const between = (low, high) => low + Math.floor(random() * (high - low + 1))
export const pick = (items) => items[between(0, items.length - 1)]
export const many = (count, make) => Array.from({ length: count }, make)
export const words = (text) => text.trim().split(/\s+/)

const bytes = (count) => Buffer.from(many(count, () => between(0, 255)))
const sign = () => pick(['', '-'])
const two = (low, high) => String(between(low, high)).padStart(2, '0')
const digits = (count) => many(count, () => pick([0, 9, between(0, 9), between(0, 9)])).join('')
const signedBits = (bits) => BigInt.asIntN(between(1, bits), bytes(8).readBigInt64BE())
const orZero = (value) => pick([0, 0, 1, -1, value, value])

export const decimal = (whole, scale) => `${sign()}${digits(between(0, whole)) || 0}${scale ? `.${digits(scale)}` : ''}`

const PIECES = [...'abc ,"\'\\{}()\t\n\v\f\r\u0001é€😀\uffee', 'null', 'NULL', 'a longer piece of text']
const text = () => many(pick([0, 1, 1, 2, 5, 40]), () => pick(PIECES)).join('')

const clock = () => `${two(0, 23)}:${two(0, 59)}:${two(0, 59)}.${digits(between(1, 6))}`

function dateWith(time, lastYear) {
  const year = pick([between(1, 4712), between(1840, 1970), between(1970, 2050), between(2037, lastYear)])
  const era = year < 4713 && random() < 0.1 ? ' BC' : ''
  return `${String(year).padStart(4, '0')}-${two(1, 12)}-${two(1, 28)}${time}${era}`
}

const float = (anyBits, maxExponent) =>
  pick([
    anyBits,
    () => decimal(7, between(0, 7)),
    () => `${sign()}${between(1, 999)}e${between(-maxExponent, maxExponent)}`,
    () => `${between(1, 99)}e${between(5, 25)}`,
    () => 2 ** between(-3 * maxExponent, 3 * maxExponent),
    () => between(0, 2 ** 24) / 2 ** between(0, 36),
  ])()

function json(depth = 3) {
  const list = (make) => many(between(0, 5), make).join(pick([',', ' ,\n']))
  const scalars = [
    () => JSON.stringify(text()),
    () => pick(words('true false null -0 -0.0 1E+2 "\\u00e9\\/\\ud83d\\ude00"')),
    () => `${sign()}${between(1, 9)}${digits(between(0, 25))}${pick(['', '.50', 'e-7', '.125e2'])}`,
  ]
  const key = () => JSON.stringify(pick([text(), pick(words('a b aa é 😀 \uffeea __proto__ 10 9'))]))
  const containers = [() => `[${list(() => json(depth - 1))}]`, () => `{ ${list(() => `${key()}:${json(depth - 1)}`)}}`]
  return pick(depth > 0 ? [...scalars, ...containers, ...containers] : scalars)()
}

const FLOAT_EDGES = 'NaN Infinity -Infinity 0 -0 1 0.5 2.5 0.1 0.0001 0.00001 999999.94 1e6 1e15 1e23 0.125 1234565'
const TIMESTAMP_EDGES = [
  ...words('infinity -infinity'),
  ...words('1970-01-01 2000-02-29 1900-03-01 294246-12-31').map((day) => `${day} 00:00:00+00`),
  '1969-12-31 23:59:59.999999+00',
  '4714-11-24 00:00:00+00 BC',
  '0001-12-31 23:59:59+00 BC',
]

const KINDS = {
  bool: [['t', 'f'], () => pick(['t', 'f'])],
  bytea: [['', '\\x5c00ff7f20'], () => `\\x${bytes(pick([1, 12, 13, 200])).toString('hex')}`],
  name: [[''], text],
  int2: [words('-32768 32767 0'), () => signedBits(16)],
  int4: [words('-2147483648 2147483647 0'), () => signedBits(32)],
  int8: [
    words(
      '-9223372036854775808 9223372036854775807 9007199254740991 9007199254740993 -9007199254740992 99999999999999',
    ),
    () => signedBits(64),
  ],
  text: [['', 'NuLl', 'twelve bytes', 'thirteen byte'], text],
  float4: [
    words(`${FLOAT_EDGES} 1e-45 3.4028235e38 1.17549435e-38 16777216 131072.125`),
    () => float(() => bytes(4).readFloatBE(), 35),
  ],
  float8: [
    words(`${FLOAT_EDGES} 5e-324 1.7976931348623157e308 2.2250738585072014e-308 9007199254740992 562949953421312.25`),
    () => float(() => bytes(8).readDoubleBE(), 300),
  ],
  bpchar: [['a  '], text],
  varchar: [[''], text],
  date: [[...TIMESTAMP_EDGES, '5874897-12-31'], () => dateWith('', 5_874_897)],
  time: [words('00:00 24:00 23:59:59.999999'), clock],
  timestamp: [TIMESTAMP_EDGES, () => dateWith(` ${clock()}`, 294_246)],
  timestamptz: [TIMESTAMP_EDGES, () => dateWith(` ${clock()}+00`, 294_246)],
  interval: [
    ['0', '1 year', '-1 sec', '-0.5 sec', '-2147483648 days -9223372036854775808 us', '2147483647 mons'],
    () => {
      const time = pick([`${orZero(signedBits(64))} us`, `${orZero(between(-90, 90))} ${pick(['sec', 'min', 'hour'])}`])
      // Under sql_standard, a leading minus would spread to fields that have no sign.
      return `${orZero(between(-30, 30))} mons ${orZero(signedBits(32))} days ${time}`.replace(/ (?=\d)/g, ' +')
    },
  ],
  numeric: [
    words('NaN Infinity -Infinity 0 0.000 1 -1 10000 9999 0.0001 0.00001 1e100 1e-100 0.5 -2.5'),
    () => decimal(pick([2, 8, 45]), pick([0, 2, between(0, 25)])),
  ],
  uuid: [['00000000-0000-0000-0000-000000000000', 'f'.repeat(32)], () => bytes(16).toString('hex')],
  jsonb: [words('{} [] "" {"a":1,"a":2}'), json],
}

export const SCALAR_NAMES = Object.keys(KINDS)

/** NULL, the type's edge cases, and `count` random values. */
export function samplesOf(name, count) {
  const [edges, make] = KINDS[name]
  return [null, ...edges, ...many(count, () => String(make()))]
}
