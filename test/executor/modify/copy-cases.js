import { int32 } from '../../support/raw-client.js'

const SIGNATURE = Buffer.from('PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0', 'latin1')
const int16 = (value) => int32(value).subarray(2)
const field = (value) => (value === null ? [int32(-1)] : [int32(Buffer.from(value).length), Buffer.from(value)])
const binary = (...rows) =>
  Buffer.concat([SIGNATURE, ...rows.flatMap((row) => [int16(row.length), ...row.flatMap(field)]), int16(-1)])
const numeric = (weight, scale, ...groups) => Buffer.concat([groups.length, weight, 0, scale, ...groups].map(int16))

/** Each type's spellings: those that PostgreSQL takes, and those that it refuses. */
const SPELLINGS = {
  bool: [
    ['t', 'FALSE', '1', 'yes', ' on '],
    ['tt', ''],
  ],
  smallint: [
    ['32767', '-32768', '007', '+1', '-0'],
    ['32768', '-'],
  ],
  int: [
    ['2147483647', '-2147483648', ' 5 ', '0x1F', '1_000'],
    ['2147483648', '1.0', '1e3'],
  ],
  bigint: [['9223372036854775807', '-9223372036854775808'], ['9223372036854775808']],
  real: [['0.1', '-0', '16777217', '1e-40', 'NaN', '1.00000005960464477539062501'], ['1e39']],
  float8: [
    ['0.1', '1.5e+99', '4.9e-324', '-inf', '.5', '9007199254740993'],
    ['1e999', '1.5x'],
  ],
  'numeric(5,2)': [
    ['999.99', '-0.5', '1.005', '1e2', '0001.1', '-0.00', '5.'],
    ['1000', '999.995'],
  ],
  'numeric(18,4)': [['-99999999999999.9999', '-4294967.2965', '9999999999.9', '12'], []],
  'numeric(2,2)': [['0.99', '0', '.1'], ['1']],
  'numeric(38,10)': [['9999999999999999999999999999.9999999999', '-0.0000000001'], ['x']],
  'varchar(3)': [['abc', 'ééé', '🦆🦆🦆', 'ab    ', ''], ['abcd']],
  text: [['twelve bytes', 'thirteen byte', 'long '.repeat(50)], []],
  bytea: [
    ['\\\\x00Ff', '\\\\x', 'ab\\\\001'],
    ['\\\\x0', '\\\\X00'],
  ],
  uuid: [['80000000-0000-0000-0000-00000000000A', '{a0eebc999c0b4ef8bb6d6bb9bd380a11}'], ['8000']],
  date: [
    ['2024-02-29', '1900-03-01', '9999-12-31', '0001-01-01', '0044-03-15 BC', 'Jan 8 1999', '20240101'],
    ['2023-02-29', '0000-01-01', '1900-02-29'],
  ],
  time: [['23:59:59.999999', '01:02', '12:00:00.1234565', '12:59:60'], ['25:00:00']],
  timestamp: [
    ['2024-01-01', '1969-12-31T23:59:59.5', '2024-01-01 24:00:00', '2024-01-01 10:00:00+05'],
    ['2024-01-01 1'],
  ],
  timestamptz: [
    [
      '2024-01-01 10:00:00',
      '1500-01-01 10:00:00.25-03:30',
      '1500-01-01',
      '2024-01-01T00:00:00Z',
      '2024-06-01 12:00 Asia/Tokyo',
    ],
    ['2024-01-01 10:00:00+16'],
  ],
  jsonb: [['{"b": 1.50, "a": [null]}', '"x"'], ['{']],
  'numeric(4,1)[]': [
    ['{1.25,NULL}', '{}'],
    ['{1', '{1000}'],
  ],
}

/** A load is a statement and its data in pieces. One that fails says with which SQLSTATE, or class of them. */
const failing = (error, load) => ({ error, load })

const typed = Object.entries(SPELLINGS).map(([type, [good, bad]], i) => ({
  table: `typed${i}`,
  create: `create table typed${i} (v ${type})`,
  // The first line of a load takes another path than the rest.
  copies: [
    [`copy typed${i} from stdin`, `${['\\N', ...good, '\\N'].join('\n')}\n`],
    ...bad.map((value) => failing('22', [`copy typed${i} from stdin`, `${good[0]}\n${value}\n`])),
  ],
}))

const options = {
  table: 'c',
  create: `create table c (id int not null check (id <> 13), note varchar(8) default 'usual', n numeric(4,1))`,
  copies: [
    ['copy c from stdin'],
    ['copy c from stdin', '1\ta\\tb\\x41\\101\t\\N\n2\t\\\\N', '\t2\n\\.\nignored'],
    failing('22P04', ['copy c from stdin', '1\ta\t1\n2\tb\n']),
    failing('22P04', ['copy c from stdin', '1\ta\t1\textra\n']),
    failing('22P02', ['copy c from stdin', '1\ta\tx\ny\tb\t1\n3\n']),
    failing('23502', ['copy c from stdin', '1\ta\t1\n\\N\tb\t1\n']),
    failing('23514', ['copy c from stdin', '1\ta\t1\n13\tb\t1\n']),
    failing('22P04', ['copy c from stdin', '1\ta\t1\r\n2\tb\t1\n']),
    failing('22021', ['copy c from stdin', '1\t\\xff\t1\n']),
    failing('22021', ['copy c from stdin', '1\t', Buffer.of(0xff), '\t1\n']),
    [`copy c from stdin (encoding 'latin1')`, '1\t', Buffer.of(0xe9), '\t1\n'],
    [`copy c (n, id) from stdin (delimiter '|', null 'nil', header, freeze false)`, 'x\nnil|1\n2|2'],
    failing('23502', ['copy c (note) from stdin', 'a\n']),
    failing('42701', ['copy c (id, id) from stdin']),
    failing('42703', ['copy c (nope) from stdin']),
    failing('42P01', ['copy nowhere from stdin']),
    ['copy c from stdin csv', '1,"a,', '\n""b",\r\n2,"",1\r\n'],
    failing('22P02', ['copy c from stdin csv', '1,a,1\n2,"x\ny",bad\n']),
    failing('22P04', ['copy c from stdin csv', '1,"open,1\n']),
    failing('22P02', ['copy c from stdin csv', '1,a,1\r\n"2","é,",""\r\n']),
    ['copy c from stdin csv', '1,a,1\r\n"2","é,",\r\n3,"a"b,"-1.5"\r\n4,,1.25\r\n5,"",-0\r\n'],
    failing('22P04', ['copy c from stdin csv', '1,a,1\n2,b,1\n3,c,1,\n']),
    failing('22021', ['copy c from stdin csv', '1,a,1\n2,b,1\n3,', Buffer.of(0xc3), ',1\n']),
    [`copy c from stdin (format csv, null '0')`, '1,a,1\n2,0,0\n3,00,0.0\n4,"0","0"\n'],
    [`copy c from stdin (format csv, delimiter '.')`, '1.a.1\n2.3.4\n'],
    [`copy c from stdin (format csv, quote '''', escape '\\')`, `1,'a\\'b\\\\',1\n`],
    ['copy c from stdin (format csv, force_null (note, n))', '1,"",""\n'],
    ['copy c from stdin (format csv, force_not_null (note))', '1,,\n'],
    ['copy c (id, note) from stdin (format csv, force_not_null (note), force_null *)', '1,\n2,""\n'],
    failing('42P10', ['copy c (id) from stdin (format csv, force_null (note))']),
    failing('0A000', ['copy c from stdin (force_null (note))']),
    failing('0A000', ['copy c from stdin (format csv, force_quote *)']),
    ['copy c from stdin (format csv, header match)', 'id,"note",n\n1,a,1\n'],
    failing('22P04', ['copy c from stdin (format csv, header match)', 'id,n,note\n']),
    failing('22P04', ['copy c from stdin (format csv, header match)', 'id\n']),
    [`copy c from stdin (format csv, default 'D')`, '1,D,1\n2,"D",1\n'],
    failing('22P04', [`copy c from stdin (format csv, default 'D')`, '1,D,D\n']),
    failing('0A000', [`copy c from stdin (default '\\N')`]),
    ['copy c from stdin (on_error ignore)', '1\ta\t1\nx\tb\t1\n3\ttoo long a note\t1\n4\td\t1e1\n'],
    failing('22P02', ['copy c from stdin (on_error ignore, reject_limit 1)', 'x\tb\t1\n2\tb\t1\ny\tb\t1\n']),
    failing('22023', ['copy c from stdin (on_error retry)']),
    failing('22023', ['copy c from stdin (reject_limit 1)']),
    ['copy c from stdin where id > 1 and c.note is not null', '1\ta\t1\n2\tb\t1\n13\t\\N\t1\n'],
    failing('0A000', ['copy c from stdin where id in (select 1)']),
    [
      'copy c from stdin binary',
      binary([int32(1), 'é', numeric(0, 1, 2, 5000)], [int32(2), null, numeric(0, 2, 1, 2500)]),
    ],
    failing('08P01', ['copy c from stdin binary', binary([int32(1), 'a', null], [int16(2), 'b', null])]),
    failing('22001', ['copy c from stdin binary', binary([int32(1), 'too long a note', null])]),
    failing('22003', ['copy c from stdin binary', binary([int32(1), 'a', numeric(1, 0, 1)])]),
    failing('22P04', ['copy c from stdin binary', binary([int32(1)])]),
    failing('22P04', ['copy c from stdin binary', binary([int32(1), 'abc', null]).subarray(0, -8)]),
    failing('22P04', ['copy c from stdin binary', binary(), 'more']),
    failing('22P04', ['copy c from stdin binary', 'not the signature']),
  ],
}

export const copyCases = [options, ...typed]

/** A few lines of two fields, made of all that is special, and cut into pieces anywhere. */
export function randomCopy(random) {
  const options = random.pick([`format text, delimiter ','`, 'format csv', `format csv, escape '\\', null 'N'`])
  const atoms = ['a', 'é', 'N', '\\N', '\\\\', '\\,', '\\7', '\\x4', '""', '"x,\n"', '"\\""', 'b', '"', '\\', '\r', ',']
  const cell = () =>
    Array.from({ length: random.below(3) }, () => atoms[Math.min(random.below(16), random.below(20))]).join('')
  const lines = Array.from({ length: 1 + random.below(4) }, () => `${cell()},${cell()}`)
  const end = random.pick(['\n', '\n', '\r\n', '\r'])
  const bytes = Buffer.from(lines.join(end) + random.pick([end, '']))
  const cut = random.below(bytes.length)
  return { options, pieces: [bytes.subarray(0, cut), bytes.subarray(cut)] }
}
