// Spellings on both sides of the line between those that are plain and those that only PostgreSQL reads.

const digits = (random, most) => random.times(1 + random.below(most), () => random.pick([...'0012345678999'])).join('')
const rarely = (random, usual, others) => (random.below(8) > 0 ? usual : random.pick(others))
const pair = (random, limit) => String(random.below(limit)).padStart(2, '0')

const number = (whole, fraction) => (random) => {
  const sign = rarely(random, random.pick(['', '-']), ['+', ' '])
  const point = fraction > 0 && random.below(3) > 0 ? `.${digits(random, fraction)}` : ''
  return `${sign}${digits(random, whole)}${rarely(random, point, ['.', '.0', '.5', 'e2', '.5e-1'])}`
}

const date = (random) =>
  [
    rarely(random, digits(random, 4).padStart(4, '0'), ['1900', '2000', '2024', '1969']),
    rarely(random, pair(random, 14), ['02']),
    rarely(random, pair(random, 33), ['29']),
  ].join('-')

const time = (random) =>
  `${pair(random, 24)}:${pair(random, 61)}:${pair(random, 60)}${random.pick(['', `.${digits(random, 7)}`])}`
const offset = (random) =>
  random.pick(['', '', 'Z', `+${pair(random, 17)}`, `-${pair(random, 15)}:${pair(random, 62)}`])
const timestamp = (random) =>
  date(random) + rarely(random, random.pick([' ', 'T']) + time(random) + offset(random), [''])
const text = (random) =>
  random.times(random.below(9), () => random.pick(['a', 'é', '🦆', ' ', "'", ',', 'bc'])).join('')

export const RANDOM_TYPES = {
  smallint: number(5, 0),
  int: number(10, 0),
  bigint: number(19, 0),
  'numeric(7,2)': number(6, 3),
  'numeric(18,4)': number(15, 5),
  'numeric(30,9)': number(22, 10),
  real: (random) => rarely(random, number(9, 9)(random), ['16777217', '16777217.0000000000001', '-0', '-0.0']),
  float8: (random) => rarely(random, number(18, 18)(random), ['-0', '-0.0', '1.5e+99']),
  bool: (random) => random.pick(['t', 'F', 'TRUE', 'false', '1', '0', 'no', 'tr', '2']),
  date: (random) => date(random) + rarely(random, '', [' +05:30', ' -08']),
  timestamp,
  'timestamp(2)': timestamp,
  timestamptz: timestamp,
  uuid: (random) => [8, 4, 4, 4, 12].map((length) => digits(random, length).padEnd(length, 'aF')).join('-'),
  'varchar(5)': text,
  text,
}

/** An integer's type and its bytes. */
export function randomBinary(random) {
  const [oid, width] = random.pick([
    [21, 2],
    [20, 8],
  ])
  const value = BigInt(random.pick(['', '-']) + digits(random, width === 2 ? 4 : 12))
  const bytes = Buffer.alloc(8)
  bytes.writeBigInt64BE(value)
  return [oid, bytes.subarray(8 - width)]
}
