// Turns a signature into the expressions that test it.
import { columnOf } from './samples.js'

/** The argument that each name stands for, over the columns of some kind. The rest are the kinds themselves. */
const DERIVED = {
  varchar: ['text', '$::varchar'],
  bpchar: ['text', '$::bpchar'],
  name: ['text', '$::name'],
  jsonb: ['document', '$::jsonb'],
  quotient: ['narrow', '($ / 7)'],
  unbounded: ['number', '$::numeric'],
  inexact: ['modest', '$::numeric'],
  modest4: ['modest', '$::float4'],
}

const NUMERICS = ['narrow', 'wide', 'bounded', 'tiny', 'quotient', 'unbounded', 'inexact']
const PRINTED = ['int4', 'bool', 'narrow', 'float8', 'date', 'timestamptz', 'uuid', 'bpchar', 'varchar', 'jsonb']

const FIELDS = /^(extract|date_part|date_trunc)\(/
const STATISTICS = /^(stddev|var|regr|corr|covar|avg|percentile_cont)/

/** Arguments that need particular values, by position. Those with `=` mean something only as constants. */
const ARGUMENTS = [
  [/^(cast|[-+])\(date/, { 0: 'far' }],
  [FIELDS, { 0: '=unit', 2: '=zone' }],
  [/^timezone/, { 0: '=zone' }],
  [/^to_char/, { 1: '=format' }],
  [/^to_(date|timestamp)\(text/, { 0: 'spelled', 1: '=layout' }],
  [/^cast\((text|varchar),jsonb/, { 0: 'json' }],
  [/^cast\((text|varchar),(?!text|varchar|bpchar)/, { 0: 'spelled' }],
  [/~~\*?\(/, { 1: '*like' }],
  [/~\*?\(\w+,text|^regexp_|^substring\(text,text/, { 1: '=regex', 2: '=replacement', 3: '=flags' }],
  [/^make_(date|timestamp)/, { 0: 'year', 1: 'small', 2: 'small', 3: 'small', 4: 'small', 5: 'modest' }],
  [/^make_time/, { 0: 'small', 1: 'small', 2: 'modest' }],
  [/^(repeat|lpad|rpad|round|trunc|lag|lead|nth_value)\(\w+,int4/, { 1: '*small' }],
  [/^(min|max)\(interval/, { 0: 'unequal' }],
  [/^(stddev|var)\w*\(int8/, { 0: 'small8' }],
  [/^ntile/, { 0: '=small' }],
  [/^width_bucket/, { 3: 'small' }],
  [/^generate_series\(int4/, { 0: 'small', 1: 'small', 2: '=small' }],
  [/^generate_series\(int8/, { 0: 'small8', 1: 'small8', 2: '=small8' }],
  [/^encode/, { 1: '=coding' }],
  [/^decode/, { 0: 'spelled', 1: 'coding' }],
  [/^convert_to/, { 1: '=charset' }],
  [/\(jsonb,text/, { 1: '*key' }],
  [/\(jsonb,int4/, { 1: '=small' }],
  [/\(jsonb,_text/, { 1: '=path' }],
  [/^(string_agg|array_to_string)/, { 1: '=key' }],
  [/^percentile_\w+\(float8/, { 0: '=fraction' }],
  [/^percentile_\w+\(_float8/, { 0: '=fractions' }],
]

/** Lists of arguments for a signature that leaves their types open. */
function instances(types) {
  const choose = (choices, isOpen) => choices.map((choice) => types.map((type) => (isOpen(type) ? choice(type) : type)))
  if (types.some((type) => /^any(element|array|compatible)/.test(type))) {
    const choices = ['int4', 'text', 'narrow'].map((kind) => (type) => (type.endsWith('array') ? `_${kind}` : kind))
    return choose(choices, (type) => type.startsWith('any'))
  }
  if (types.some((type) => type.startsWith('any'))) {
    return choose(
      PRINTED.map((kind) => () => kind),
      (type) => type.startsWith('any'),
    )
  }
  const first = types.indexOf('numeric')
  if (first < 0) return [types.map((type) => (type === 'record' ? 'pair' : type))]
  const alike = choose(
    NUMERICS.map((kind) => () => kind),
    (type) => type === 'numeric',
  )
  const mixed = alike
    .slice(1)
    .flatMap((kinds) => [
      kinds.with(first, 'narrow'),
      kinds.map((kind, i) => (i === first || types[i] !== 'numeric' ? kind : 'narrow')),
    ])
  return types.lastIndexOf('numeric') === first ? alike : [...alike, ...mixed]
}

const numerics = (template) => NUMERICS.map((kind) => template.replaceAll('#', kind))
const eachKind = (template) => [
  ...numerics(template),
  ...['int4', 'text', 'float8', 'date', '_int4'].map((kind) => template.replaceAll('#', kind)),
]

/** The entries that have a syntax of their own. A kind in braces is an argument. */
const WRITTEN_OUT = {
  and: ['{bool} and {bool} and {bool}'],
  or: ['{bool} or {bool} or {bool}'],
  not: ['not {bool}'],
  ...Object.fromEntries(
    ['true', 'not true', 'false', 'not false'].map((test) => [`is ${test}`, [`{bool} is ${test}`]]),
  ),
  'is null': eachKind('{#} is null'),
  'is not null': eachKind('{#} is not null'),
  'row is null': ['{pair} is null'],
  'row is not null': ['{pair} is not null'],
  case: [
    ...eachKind('case when {bool} then {#} when {bool} then {#} end'),
    ...numerics('case when {bool} then {#} else {narrow} end'),
  ],
  ...Object.fromEntries(
    ['coalesce', 'greatest', 'least'].map((name) => [
      name,
      [...eachKind(`${name}({#}, {#})`), ...numerics(`${name}({#}, {narrow})`)],
    ]),
  ),
  array: ['array[{int4}, {int4}]', 'array[{text}]', ...numerics('array[{#}, {narrow}]')],
  row: ['row({int4}, {text}, {narrow})'],
  field: ['({pair}).f1', '({pair}).f2'],
  subscript: ['{_int4}[{small}]', '{_narrow}[{int4}]'],
  slice: ['{_int4}[{small}:{small}]', '{_text}[{int4}:{int4}]'],
  mean: numerics('avg({#})').concat('avg({int4})', 'avg({int8})'),
  'random()': ['random() + {small} * 0 between 0 and 1'],
  'gen_random_uuid()': ["gen_random_uuid()::text ~ '^.{14}4.{21}$' or {bool}"],
  ...Object.fromEntries(
    ['jsonb_extract_path', 'jsonb_extract_path_text'].map((name) => [
      `variadic ${name}(jsonb,_text)`,
      [`${name}({jsonb}, 'a')`, `${name}({jsonb}, 'b', 'a', '1')`],
    ]),
  ),
  'count()': ['count(*)'],
  'concat(any)': PRINTED.map((kind) => `concat({text}, {${kind}}, '-', {${kind}})`),
  'numeric(numeric,int4)': ['5,2', '38,0', '20,12', '3,3'].flatMap((modifier) => numerics(`{#}::numeric(${modifier})`)),
  'varchar(varchar,int4,bool)': ['{text}::varchar(3)'],
  'bpchar(bpchar,int4,bool)': ['{text}::char(3)', '{text}::char'],
}

function syntaxOf(prefix, name, args, isAggregate) {
  const [a, b] = args
  if (prefix === 'distinct') return `${a} is distinct from ${b}`
  if (prefix === 'nullif') return `nullif(${a}, ${b})`
  if (prefix) return `${a} ${name} ${prefix} (array[${args.slice(1)}])`
  if (/^\W/.test(name)) return b ? `${a} ${name} ${b}` : `${name} ${a}`
  if (/^(percentile|mode)/.test(name)) return `${name}(${args.slice(0, -1)}) within group (order by ${args.at(-1)})`
  return `"${name}"(${args}${isAggregate && /_agg$|any_value/.test(name) ? ' order by id' : ''})`
}

/** Gives the expressions for a signature. In a short run, combinations beyond a few are sampled. */
export function expressionsFor(signature, { pools, rng, breadth, isAggregate }) {
  const some = (items, count) =>
    items.length <= count
      ? items
      : items
          .map((item) => [rng.next(), item])
          .sort(([x], [y]) => x - y)
          .slice(0, count)
          .map(([, item]) => item)
  const derive = (name, of) => {
    const [kind, template] = DERIVED[name] ?? [name, '$']
    return of(kind).map((sql) => template.replace('$', () => sql))
  }
  const column = (name, position) => derive(name, (kind) => [columnOf(kind, position)])[0]
  const constants = (name) => derive(name, (kind) => pools[kind].literals.map((sql) => `(${sql})`))
  if (Object.hasOwn(WRITTEN_OUT, signature)) {
    return WRITTEN_OUT[signature].map((template) => {
      let position = 0
      return template.replace(/\{([_a-z]\w*)\}/g, (_, name) => column(name, position++))
    })
  }
  const [, prefix, name, list] = /^(?:(\w+) )?(.+)\((.*)\)$/.exec(signature)
  const types = list ? list.split(',') : []
  const target = name === 'cast' ? types.pop() : undefined
  const special = ARGUMENTS.find(([pattern]) => pattern.test(signature))?.[1] ?? {}
  const modest = (type) =>
    (isAggregate && STATISTICS.test(name) && { float8: 'modest', float4: 'modest4' }[type]) || type
  const declared = types.map((type, i) => special[i] ?? modest(type))
  // The elements of an array are further arguments.
  const isQuantified = prefix === 'any' || prefix === 'all'
  if (isQuantified) declared.push(declared[1])
  const write = (args) => (target ? `${args[0]}::${types[0]}::${target}` : syntaxOf(prefix, name, args, isAggregate))
  const isComparison = /^(=|<>|[<>]=?)$/.test(name)
  return some(instances(declared), isComparison ? 4 * breadth : Infinity).flatMap((kinds) => {
    const bare = kinds.map((kind) => kind.replace(/^[=*]/, ''))
    const columns = bare.map((kind, i) =>
      types[i] === 'bpchar' && kind !== 'bpchar' ? `${column(kind, i)}::bpchar` : column(kind, i),
    )
    const fixed = (from, isFixed) => from.map((sql, i) => (isFixed(kinds[i], i) ? rng.pick(constants(bare[i])) : sql))
    const base = () => fixed(columns, (kind, i) => kind.startsWith('=') || (isQuantified && i > 0))
    const varied = bare.flatMap((kind, i) => {
      // The covariance with a constant is nothing but rounding error.
      if (kind === 'pair' || /^(regr|co[rv])/.test(name) || (kinds.length === 1 && kinds[0] === kind)) return []
      const isMarked = kinds[i] !== kind
      const count = isMarked ? (isQuantified ? 4 : 24) * breadth : isComparison && i === 0 ? breadth - 1 : breadth
      return some(constants(kind), count).map((sql) => base().with(i, sql))
    })
    return [...(kinds.some((kind) => kind.startsWith('=')) ? [] : [columns]), ...varied].map(write)
  })
}
