// Exchanges in the extended protocol. Each inner list is sent at once, and followed by a Sync.
import { serialize } from 'pg-protocol'
import { frame } from '../../support/raw-client.js'

const parse = (text, more) => serialize.parse({ text, ...more })
const bind = (values = [], more = {}) => serialize.bind({ values, ...more })
const execute = (portal, rows) => serialize.execute({ portal, rows })
const describe = (type, name) => serialize.describe({ type, name })
const close = (type, name) => serialize.close({ type, name })
const run = (text, values, more) => [parse(text), bind(values, more), describe('P'), execute()]
const failing = (error, messages) => ({ error, messages })

const IDS = 'select id from orders where id <= 4 order by id'

const INTEGER_TEXTS = ['7', '-0', '007', '+7', ' 7', '7.0', '0x10', '', '-']
for (const bits of [15n, 31n, 63n])
  INTEGER_TEXTS.push(...[2n ** bits - 1n, 2n ** bits, -(2n ** bits), -(2n ** bits) - 1n].map(String))

/** The SQLSTATE, if this text or binary value is no integer of `width` bytes. */
function errorOfInteger(value, width) {
  if (Buffer.isBuffer(value)) return value.length === width ? undefined : value.length < width ? '08P01' : '22P03'
  if (['7.0', '', '-'].includes(value)) return '22P02'
  return BigInt.asIntN(8 * width, BigInt(value)) === BigInt(value) ? undefined : '22003'
}

export const EXCHANGES = {
  'empty and multiple statements': [run(''), run(' ; '), failing('42601', run('select 1; select 2')), run('select 1;')],
  'parameter types': [
    [parse('select $1::date, $2 + 1, $3', { types: [0, 0, 21] }), describe('S')],
    [bind(['2020-01-01', '1', Buffer.from([0, 7])], { binary: true }), describe('P'), execute()],
    failing('08P01', [bind(['2020-01-01'])]),
    [parse('show application_name', { types: [23] }), describe('S'), bind(['1']), execute()],
  ],
  'integer and text parameters, plain or not': [
    ...[2, 4, 8].flatMap((width) =>
      [...INTEGER_TEXTS, ...[1, 2, 4, 8].map((size) => Buffer.alloc(size, 0xfe))].map((value) =>
        failing(
          errorOfInteger(value, width),
          run(`select $1::int${width}, count(*) from orders where id <= $1`, [value]),
        ),
      ),
    ),
    ...['', 'é', Buffer.from('é')].map((value) => run('select $1::text from orders where id = 1', [value])),
  ],
  'a row of literals follows its formats and settings': [
    [parse("select 1, 0.1::float8 + 0.2::float8, '\\x41'::bytea, date '2020-01-02'", { name: 'row' })],
    [false, false, true, true, false].flatMap((binary) => [bind([], { statement: 'row', binary }), execute()]),
    ...['extra_float_digits = 0', 'bytea_output = escape', 'datestyle = german'].map((setting) => [
      ...run(`set ${setting}`),
      bind([], { statement: 'row' }),
      execute(),
    ]),
    ...['select 1 where 1 = 2', 'select 1 limit 0', 'select', 'select generate_series(1, 3)'].flatMap((sql) => [
      run(sql),
      run(sql),
    ]),
  ],
  'named statements': [
    [parse('select count(*) from orders where id <= $1', { name: 's' })],
    [bind(['5'], { statement: 's' }), execute(), bind([null], { statement: 's' }), execute()],
    failing('42P05', [parse('select 1', { name: 's' })]),
    run('execute s (3)'),
    failing('26000', [close('S', 's'), close('S', 's'), close('P', 'nope'), describe('S', 's')]),
    failing('42703', [parse('select nope')]),
    failing('26000', [bind()]),
  ],
  'row limits': [
    [parse(IDS), bind(), execute('', 3), execute('', 3), execute('', 3)],
    [bind(), execute('', 4), execute('', 4)],
    failing('34000', [execute()]),
    run('begin'),
    [parse(IDS), bind([], { portal: 'a' }), bind([], { portal: 'b' })],
    [execute('a', 1), execute('b', 2), execute('a', 1)],
    run('fetch 1 from a'),
    failing('42P03', [bind([], { portal: 'a' })]),
    failing('25P02', [execute('b')]),
    failing('25P02', [describe('P', 'b')]),
    run('rollback'),
    failing('34000', [execute('b')]),
  ],
  'an error skips to Sync and undoes the transaction': [
    failing('42703', [...run("set application_name = 'lost'"), ...run('select nope'), ...run('select 1')]),
    run('show application_name'),
    failing('55000', [parse("set application_name = 'once'"), bind(), execute(), execute()]),
  ],
  'a cursor with parameters, fetched in changing formats': [
    run('begin'),
    run("declare c cursor for select id, id / 2.0::float8, 'é' from orders where id > $1 order by id", ['10']),
    run('move 1 c'),
    run('fetch 2 c', [], { binary: true }),
    run('fetch 2 c'),
    run('commit'),
  ],
  'a FETCH moves its cursor all the way, however few of its rows are read': [
    run('begin'),
    run('declare c scroll cursor for select id from orders where id <= 9 order by id'),
    [...run('move 5 c'), ...run('move backward all c')],
    [parse('fetch 4 c'), bind(), execute('', 1)],
    run('fetch 1 c'),
    [parse('fetch all c'), bind([], { portal: 'rest' }), execute('rest', 1)],
    run('fetch prior c'),
    run('close c'),
    [execute('rest')],
    run('rollback'),
  ],
  'COPY and SHOW': [run(`copy (${IDS}) to stdout`), run('show datestyle', [], { binary: true })],
  'a malformed body is an error, and the session goes on': [
    failing('08P01', [parse('select 1'), frame('B', '\0\0'), execute()]),
    failing('08P01', [frame('P', '\0no terminator')]),
    failing('08P01', [frame('D', 'X\0')]),
    failing('08P01', [frame('C', 'S\0extra')]),
    run('select 1'),
  ],
  'a bad value fails at Bind, whether or not it is used': [
    ...[
      ['select $1::int', 'x', '22P02'],
      ['select $1::date', '2021-02-29', '22008'],
      ['select $1::numeric', '1.2.3', '22P02'],
      ['select $1::jsonb', '{', '22P02'],
      ['select $1::int8', Buffer.alloc(9), '22P03'],
      ['select $1::text', Buffer.of(0xff), '22021'],
      ['select $1::uuid', Buffer.alloc(3), '08P01'],
      ['select $1::int[]', '{1,x}', '22P02'],
      ['select case when id < 0 then $1::date end from orders where id = 1', 'never', '22007'],
      ['delete from orders where id = $1', 'x', '22P02'],
    ].map(([sql, value, error]) => failing(error, run(sql, [value]))),
    run('select $1::int[]', ['{1,2}']),
    failing('22P02', [parse('select 1', { types: [23] }), bind(['x']), execute()]),
    failing('22007', [parse('show datestyle', { types: [1082] }), bind(['x']), execute()]),
  ],
  'Describe looks at the tables again': [
    run('create temp table changing (a int)'),
    [parse('select * from changing', { name: 'all' }), parse('select a from changing where a = $1', { name: 'one' })],
    run('alter table changing add b text'),
    failing('0A000', [describe('S', 'one'), describe('S', 'all')]),
    failing('0A000', [bind([], { statement: 'all' })]),
    run('drop table changing'),
    failing('42P01', [describe('S', 'one')]),
  ],
  'what follows an Execute before Sync is in an implicit block': [
    ["set local application_name = 'a'", "set local application_name = 'b'", 'show application_name'].flatMap((sql) =>
      run(sql),
    ),
    failing(
      '25P01',
      ['select 1', `declare c cursor for ${IDS}`, 'fetch 1 c', 'commit', `declare c cursor for ${IDS}`].flatMap((sql) =>
        run(sql),
      ),
    ),
    failing('25P01', [...run('select 1'), ...run('savepoint s')]),
    failing('25001', [...run('select 1'), ...run('discard all')]),
    run("set lock_timeout = '1s'"),
    failing('42703', [...run('discard all'), ...run('select nope')]),
    run('show lock_timeout'),
  ],
  'Execute and FETCH take turns at one portal, each in its own format': [
    run('begin'),
    [parse(IDS), bind([], { portal: 'a', binary: true })],
    [...run('fetch 1 a'), execute('a', 1)],
    run(`declare b binary cursor for ${IDS}`),
    [...run('move 1 b'), describe('P', 'b'), execute('b', 1)],
    run('rollback'),
  ],
  'an empty query can be executed again': [[...run(''), execute()]],
  'invalid text and formats': [
    failing('22021', [frame('P', '\0select ', [0xc3, 0x28], '\0\0\0')]),
    failing('22021', [parse('select $1::text'), bind(['a\0b'])]),
    failing('08P01', [frame('B', '\0\0', [0, 2, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [0, 0])]),
    failing('08P01', [parse('select 1'), frame('B', '\0\0', [0, 0, 0, 0], [0, 2, 0, 0, 0, 0])]),
    [frame('d', 'stray'), frame('c'), frame('f', [0xff], '\0')],
  ],
}
