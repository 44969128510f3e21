// Conversations in the extended protocol. Each inner list is sent at once, and followed by a Sync.
import { serialize } from 'pg-protocol'
import { frame } from '../../support/raw-client.js'

const parse = (text, more) => serialize.parse({ text, ...more })
const bind = (values = [], more = {}) => serialize.bind({ values, ...more })
const execute = (portal, rows) => serialize.execute({ portal, rows })
const describe = (type, name) => serialize.describe({ type, name })
const close = (type, name) => serialize.close({ type, name })
const run = (text, values, more) => [parse(text), bind(values, more), describe('P'), execute()]

const IDS = 'select id from orders where id <= 4 order by id'

const INTEGER_TEXTS = ['7', '-0', '007', '+7', ' 7', '7.0', '0x10', '', '-']
for (const bits of [15n, 31n, 63n])
  INTEGER_TEXTS.push(...[2n ** bits - 1n, 2n ** bits, -(2n ** bits), -(2n ** bits) - 1n].map(String))

export const CONVERSATIONS = {
  'empty and multiple statements': [run(''), run(' ; '), run('select 1; select 2'), run('select 1;')],
  'parameter types': [
    [parse('select $1::date, $2 + 1, $3', { types: [0, 0, 21] }), describe('S')],
    [bind(['2020-01-01', '1', Buffer.from([0, 7])], { binary: true }), describe('P'), execute()],
    [bind(['2020-01-01'])],
    [parse('show application_name', { types: [23] }), describe('S'), bind(['1']), execute()],
  ],
  'integer and text parameters, plain or not': [
    ...['int2', 'int4', 'int8'].flatMap((type) =>
      [...INTEGER_TEXTS, ...[1, 2, 4, 8].map((size) => Buffer.alloc(size, 0xfe))].map((value) =>
        run(`select $1::${type}, count(*) from orders where id <= $1`, [value]),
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
    [parse('select 1', { name: 's' })],
    run('execute s (3)'),
    [close('S', 's'), close('S', 's'), close('P', 'nope'), describe('S', 's')],
    [parse('select nope')],
    [bind()],
  ],
  'row limits': [
    [parse(IDS), bind(), execute('', 3), execute('', 3), execute('', 3)],
    [bind(), execute('', 4), execute('', 4)],
    [execute()],
    run('begin'),
    [parse(IDS), bind([], { portal: 'a' }), bind([], { portal: 'b' })],
    [execute('a', 1), execute('b', 2), execute('a', 1)],
    run('fetch 1 from a'),
    [bind([], { portal: 'a' })],
    [execute('b')],
    [describe('P', 'b')],
    run('rollback'),
    [execute('b')],
  ],
  'an error skips to Sync and undoes the transaction': [
    [...run("set application_name = 'lost'"), ...run('select nope'), ...run('select 1')],
    run('show application_name'),
    [parse("set application_name = 'once'"), bind(), execute(), execute()],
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
    [parse('select 1'), frame('B', '\0\0'), execute()],
    [frame('P', '\0no terminator')],
    [frame('D', 'X\0')],
    [frame('C', 'S\0extra')],
    run('select 1'),
  ],
  'a bad value fails at Bind, whether or not it is used': [
    ...[
      ['select $1::int', 'x'],
      ['select $1::date', '2021-02-29'],
      ['select $1::numeric', '1.2.3'],
      ['select $1::jsonb', '{'],
      ['select $1::int8', Buffer.alloc(9)],
      ['select $1::text', Buffer.of(0xff)],
      ['select $1::uuid', Buffer.alloc(3)],
      ['select $1::int[]', '{1,2}'],
      ['select case when id < 0 then $1::date end from orders where id = 1', 'never'],
      ['delete from orders where id = $1', 'x'],
    ].map(([sql, value]) => run(sql, [value])),
    [parse('select 1', { types: [23] }), bind(['x']), execute()],
    [parse('show datestyle', { types: [1082] }), bind(['x']), execute()],
  ],
  'Describe looks at the tables again': [
    run('create temp table changing (a int)'),
    [parse('select * from changing', { name: 'all' }), parse('select a from changing where a = $1', { name: 'one' })],
    run('alter table changing add b text'),
    [describe('S', 'one'), describe('S', 'all')],
    [bind([], { statement: 'all' })],
    run('drop table changing'),
    [describe('S', 'one')],
  ],
  'what follows an Execute before Sync is in an implicit block': [
    ["set local application_name = 'a'", "set local application_name = 'b'", 'show application_name'].flatMap((sql) =>
      run(sql),
    ),
    ['select 1', `declare c cursor for ${IDS}`, 'fetch 1 c', 'commit', `declare c cursor for ${IDS}`].flatMap((sql) =>
      run(sql),
    ),
    [...run('select 1'), ...run('savepoint s')],
    [...run('select 1'), ...run('discard all')],
    run("set lock_timeout = '1s'"),
    [...run('discard all'), ...run('select nope')],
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
    [frame('P', '\0select ', [0xc3, 0x28], '\0\0\0')],
    [parse('select $1::text'), bind(['a\0b'])],
    [frame('B', '\0\0', [0, 2, 0, 0, 0, 0], [0, 1, 0, 0, 0, 0], [0, 0])],
    [parse('select 1'), frame('B', '\0\0', [0, 0, 0, 0], [0, 2, 0, 0, 0, 0])],
    [frame('d', 'stray'), frame('c'), frame('f', [0xff], '\0')],
  ],
}
