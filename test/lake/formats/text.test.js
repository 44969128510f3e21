import { gzipSync } from 'node:zlib'
import t from 'tap'
import { read } from '../file-tables/harness.js'
import { dice } from '../table/harness.js'

const csv = (contents, stated) => read({ 't.csv': contents }, stated)
const json = (contents, stated) => read({ 't.json': contents }, stated)
const column = (name, kind, more) => ({ name, type: { kind, ...more } })

const CLEAN = 'id,name,zip,price,day\n1,José €,01234,1234.50,2024-01-31\n2,"a\nb",99501,-0.25,\n'
const EXPECTED = {
  columns: 'id int8, name text, zip text, price numeric(6,2), day date',
  rows: [
    ['1', 'José €', '01234', '1234.50', '2024-01-31'],
    ['2', 'a\nb', '99501', '-0.25', null],
  ],
}
const semicolons = CLEAN.replaceAll(',', ';')
const endingIn = (end) => CLEAN.replace(/(?<!"a)\n/g, end)

t.test('a CSV file as people save it reads as a clean one', async (t) => {
  const saved = {
    clean: CLEAN,
    mark: `\ufeff${CLEAN}`,
    utf16: Buffer.from(`\ufeff${CLEAN}`, 'utf16le'),
    'unmarked big-endian utf16': Buffer.from(CLEAN, 'utf16le').swap16(),
    windows: Buffer.from(CLEAN.replace('€', '\x80'), 'latin1'),
    gzip: gzipSync(CLEAN),
    tabs: CLEAN.replaceAll(',', '\t'),
    german: semicolons.replace('1234.50', '1.234,50').replace('0.25', '0,25').replace('2024-01-31', '31.01.2024'),
    american: CLEAN.replace('1234.50', '"1,234.50"').replace('2024-01-31', '1/31/2024'),
    'named delimiter': `sep=;\n${semicolons}`,
    crlf: endingIn('\r\n'),
    cr: endingIn('\r'),
    'no last line end': CLEAN.trimEnd(),
    'empty rows': `\n${endingIn('\n\n,,,,\n')}`,
    'trailing delimiters': endingIn(',\n'),
    title: `Sales, by day\n${CLEAN}`,
    'padded title': `Sales;;;;\n;;;;\n${semicolons}`,
    spaces: CLEAN.replace(/,(?!")/g, ', '),
  }
  for (const [name, contents] of Object.entries(saved)) t.strictSame(await csv(contents), EXPECTED, name)
})

t.test('a type is chosen only if it keeps every value', async (t) => {
  const cases = [
    [['9223372036854775807', '-1'], 'int8'],
    [['9223372036854775808', '1'], 'numeric(19,0)'],
    [['1.12345678901234567890123456789'], 'numeric(30,29)'],
    [['1'.repeat(39)], 'text'],
    [['1.5e-07', '2.5'], 'float8'],
    [['1.5e-07', '12345678901234567891'], 'text'],
    [['+4912345', '12'], 'text'],
    [['12E3'], 'text'],
    [['2023-02-29'], 'text'],
    [['1969-12-31 23:59:59.999999'], 'timestamp'],
    [['2024-01-01 00:00:00.1234567'], 'text'],
    [['2024-01-01 10:00:00+00'], 'timestamptz'],
    [['2024-01-01 10:00:00+00', '2024-01-01 10:00:00'], 'text'],
    [['23:59:01.5'], 'time'],
    [['true', 'false'], 'bool'],
  ]
  for (const [values, type] of cases) {
    t.strictSame(await csv(`v\n${values.join('\n')}`), { columns: `v ${type}`, rows: values.map((value) => [value]) })
  }
  t.strictSame((await csv('a,b\n1, \n')).rows, [['1', null]])
  t.strictSame((await csv('a\n1\n""\n\n2\n')).rows, [['1'], [null], ['2']])
  t.equal((await csv('a,,a\n1,2,3')).columns, 'a int8, column2 int8, a_2 int8')
  t.strictSame(await csv('1,x\n2,y'), {
    columns: 'column1 int8, column2 text',
    rows: [
      ['1', 'x'],
      ['2', 'y'],
    ],
  })
})

t.test('what is bad or ambiguous is an error with file and line', async (t) => {
  const cases = [
    [csv, 'a,b\n"1\n2",2\n3\n', /missing data for column "b" .*t\.csv", line 4/],
    [csv, 'a,b\n1,2\n3,4,5\n', /extra data .* line 3/],
    [csv, 'a,b\n1,2\n3,"x\n4,y\n', /unterminated .* line 3/],
    [csv, 'a,b\n1,2\n3,"x"y\n4,"z"\n', /stray quote .* line 3/],
    [csv, 'a;b\nx;1,234\n', /"1,234" of column "b" is ambiguous .* line 2/],
    [csv, 'a,b\nx,01/02/2024\n', /ambiguous between DD\/MM\/YYYY and MM\/DD\/YYYY/],
    [csv, 'a,b;c\n1,2;3\n', /delimiter could be/],
    [csv, 'name\nSmith, John\nDoe, Jane\n', /title or the header/],
    [csv, 'price\n1,5\n2,5\n', /extra data .* line 2/],
    [csv, 'land,2020\nFR,1.5\n', /whether the first row is a header/],
    [csv, 'Who,,What\nid,name,price\n1,x,2\n', /second row/],
    [csv, 'id,name,price\n,,EUR\n1,x,2\n', /second row .* line 2/],
    [csv, Buffer.from('a\nx\n\xcf\xf0\xe8\xe2\xe5\xf2\n', 'latin1'), /invalid byte sequence .* line 3/],
    [csv, gzipSync(CLEAN).subarray(0, -12), /t\.csv": unexpected end of file/],
    [json, '{"a":1}\n{"a":}\n', /invalid input syntax .*t\.json", line 2/],
    [json, '{"a":1}\n{"a":1,"a":2}\n', /duplicate JSON key "a" .* line 2/],
    [json, '[{"a":1},\n2]', /expected a JSON object .* line 2/],
    [json, '[{"a":1},\n{"a":2}', /unterminated JSON array/],
  ]
  for (const [format, contents, message] of cases) await t.rejects(format(contents), { message })
  await t.rejects(json('{"a":NaN}'), { diagnostic: { detail: /Unexpected token/ } })
})

t.test('a row of totals is never counted unasked', async (t) => {
  const sheet = 'item;price;share\na;1.000,25;0,5\nb;2,5;0,5\nGrand total;1.002,75;\n;;\n'
  const firstCells = async (...given) => (await csv(...given)).rows.map(([cell]) => cell)
  await t.rejects(csv(sheet), { code: '22P04', message: /totals of the others .* line 4/ })
  t.strictSame(await firstCells(sheet, { options: { totals: 'true' } }), ['a', 'b'])
  t.strictSame(await firstCells(sheet, { options: { totals: 'false' } }), ['a', 'b', 'Grand total'])
  t.strictSame(await firstCells('firm,staff\nShell,90\nBP,70\nTotal,100\n'), ['Shell', 'BP', 'Total'])
  const long = `note,n\n${`${'x'.repeat(1000)},2\n`.repeat(2500)}Total,5000\n`
  await t.rejects(csv(long), { message: /totals of the others .* line 2502/ })
})

t.test('a row beyond those that gave the types is never altered', async (t) => {
  const filler = 'x'.repeat(1000)
  const rows = `n,s\n${`1.5,${filler}\n`.repeat(2500)}`
  t.equal((await csv(`${rows}123456.5,x`)).rows.at(-1)[0], '123456.5')
  await t.rejects(csv(`${rows}1.25,x`), { code: '22P02', message: /"1.25" does not fit .* line 2502/ })
  for (const [plain, doubtful, clear, value] of [
    ['01/01/2025', '01/02/2025', '13/01/2025', '2025-01-13'],
    ['7', '1,234', '1,234,567', '1234567'],
  ]) {
    const before = `v;s\n${`${plain};${filler}\n`.repeat(2500)}`
    await t.rejects(csv(`${before}${doubtful};x`), { code: '22P04', message: /is ambiguous .* line 2502/ })
    t.equal((await csv(`${before}${clear};x`)).rows.at(-1)[0], value)
  }
  await t.rejects(json(`${`{"s":"${filler}"}\n`.repeat(2500)}{"t":1}`), { message: /unexpected key "t" .* line 2501/ })
})

t.test('JSON keeps its own types and all its digits', async (t) => {
  const objects = [
    '{"n":12345678901234567890.10,"s":"7","m":1,"o":{"k":[1.10]}}',
    '{"s":"\\u00e9","m":"x","__proto__":true}',
  ]
  const expected = {
    columns: 'n numeric(22,2), s text, m jsonb, o jsonb, __proto__ bool',
    rows: [
      ['12345678901234567890.10', '7', '1', '{"k":[1.10]}', null],
      [null, 'é', '"x"', null, 'true'],
    ],
  }
  t.strictSame(await json(objects.join('\r\n\r\n')), expected)
  t.strictSame(await json(gzipSync(`\ufeff[\n${objects.join(',\n')}\n]`)), expected)
})

t.test('the files of a folder may differ', async (t) => {
  const { columns, rows } = await read({ 'k=1/a.csv': 'a,b,c\n7,1,\n', 'k=2/a.csv': 'b;a;c;d\n2,5;007;3;x\n' })
  t.equal(columns, 'a text, b numeric(20,1), c int8, d text, k int8')
  t.strictSame(rows, [
    ['7', '1.0', null, null, '1'],
    ['007', '2.5', '3', 'x', '2'],
  ])
  t.strictSame((await read({ 'a.json': '{"v":1}', 'b.json': '{"v":"x"}' })).rows, [['1'], ['"x"']])
  await t.rejects(read({ 'a.csv': 'v\n1', 'b.json': '{"v":1}' }), { message: /differ in format/ })
  t.strictSame((await read({ 'a.csv': 'v\n1', 'b.csv.gzip': gzipSync('v\n2') })).rows, [['1'], ['2']])
  await t.rejects(read({ 'a.csv': 'v\n1', 'b.csv.bz2': 'BZh' }), { code: '0A000', message: /BZ2 files/ })
})

t.test('columns and options can be stated', async (t) => {
  const options = {
    delimiter: '~',
    quote: "'",
    escape: '\\',
    header: 'false',
    skip: '1',
    null: 'NA',
    encoding: 'win1251',
    decimal_separator: ',',
    date_format: 'YYYYMMDD',
    timestamp_format: 'MM/DD/YYYY HH12:MI AM',
  }
  const columns = [
    column('s', 'text'),
    column('i', 'int2'),
    column('n', 'numeric', { precision: 5, scale: 3 }),
    column('d', 'date'),
    column('t', 'timestamp'),
  ]
  const contents = Buffer.from("junk\n'\xdf\\'~'~007~1,234~20240102~01/02/2024 12:30 AM\n~NA~NA~~NA\n", 'latin1')
  t.strictSame((await read({ 'export.txt': contents }, { format: 'csv', columns, options })).rows, [
    ["Я'~", '7', '1.234', '2024-01-02', '2024-01-02 00:30:00'],
    ['', null, null, null, null],
  ])
  const b = [column('b', 'int2')]
  t.strictSame((await csv('A,B\nx,2\n', { columns: b })).rows, [['2']])
  t.strictSame((await json('{"a":1,"b":"2"}{"b":3}', { columns: b })).rows, [['2'], ['3']])
  t.strictSame((await csv('b\n1\n(7)\n8-\n', { columns: b })).rows, [['1'], ['-7'], ['-8']])
  const faults = [
    ['b\n-100', { columns: [column('b', 'numeric', { precision: 3, scale: 1 })] }, '22P02'],
    ['b\n40000', { columns: b }, '22P02'],
    ['b\n1.5', { columns: b }, '22P02'],
    ['b,c\n1,2', { columns: [column('c', 'text'), column('d', 'text')] }, '22P04'],
    ['b\n1', { columns: [...b, ...b] }, '42701'],
    ['b\n1', { options: { colour: 'red' } }, '42601'],
    ['b\n1', { options: { delimiter: '::' } }, '22023'],
    ['b\n1', { options: { encoding: 'klingon' } }, '22023'],
    ['b\n1', { options: { date_format: 'YY-MM' } }, '22023'],
    ['b\n1', { format: 'parquet', options: { skip: '1' } }, '0A000'],
    ['b\n1', { format: 'orc' }, '0A000'],
  ]
  for (const [text, stated, code] of faults) await t.rejects(csv(text, stated), { code })
})

t.test('random tables come back as they were written', async (t) => {
  const pieces = ['a', 'é', '😀', ' ', ',', ';', '\t', '|', '"', '\n', '\r\n', '\\', '{', ']', ':', '7']
  for (let seed = 1; seed <= 24; seed++) {
    const { below, pick, times } = dice(seed)
    const text = () => `x${times(below(12), () => pick(pieces)).join('')}`
    const rows = times(pick([1, 5, 4000]), (i) => [
      text(),
      `${i - 2}`,
      below(4) === 0 && i > 0 ? null : `${below(1e9)}.${10 + below(90)}`,
      text(),
    ])
    const [delimiter, end] = [pick([',', ';', '\t', '|']), pick(['\n', '\r\n'])]
    const encode = pick([(all) => all, gzipSync, (all) => Buffer.from(`\ufeff${all}`, 'utf16le')])
    const quoted = (cell) => (/[,;\t|"\n]/.test(cell) || below(5) === 0 ? `"${cell.replaceAll('"', '""')}"` : cell)
    const lines = [['s', 'i', 'n', 'u'], ...rows].map((row) => row.map((cell) => quoted(cell ?? '')).join(delimiter))
    t.equal(JSON.stringify((await csv(encode(lines.join(end)))).rows), JSON.stringify(rows), `CSV ${seed}`)
    const objects = rows.map(
      ([s, i, n, u]) => `{"s":${JSON.stringify(s)},"i": ${i},"n":${n} ,"u":${JSON.stringify(u)}}`,
    )
    const document = pick([objects.join(end), `[${objects.join(`,${end}`)}]`])
    t.equal(JSON.stringify((await json(encode(document))).rows), JSON.stringify(rows), `JSON ${seed}`)
  }
})
