// Turns a signature into the expressions that test it.
import { columnOf } from './samples.js'
import { FORMULAS, NUMERICS, PRINTED, WRITTEN_OUT } from './written-out.js'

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

const FIELDS = /^(extract|date_part|date_trunc)\(/
const STATISTICS = /^(stddev|var|regr|corr|covar|avg|percentile_cont)/

/** Arguments that need particular values, by position. A kind with `=` is always a constant, and one with `*` often. */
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
  [/^(min|max|sum|avg)\(interval/, { 0: 'unequal' }],
  [/^(stddev|var)\w*\(int8/, { 0: 'small8' }],
  [/^(<<|>>)\(/, { 1: 'small' }],
  [/^ntile/, { 0: '=small' }],
  [/^width_bucket/, { 3: 'small' }],
  [/^generate_series\(int4/, { 0: 'small', 1: 'small', 2: '=small' }],
  [/^generate_series\(int8/, { 0: 'small8', 1: 'small8', 2: '=small8' }],
  [/^encode/, { 1: '=coding' }],
  [/^decode/, { 0: 'spelled', 1: '=coding' }],
  [/^convert_to/, { 1: '=charset' }],
  [/\(jsonb,text/, { 1: '*key' }],
  [/\(jsonb,int4/, { 1: '=small' }],
  [/\(jsonb,_text/, { 1: '=path' }],
  [/^(string_agg|array_to_string)/, { 1: '=key' }],
  [/^percentile_\w+\(float8/, { 0: '=fraction' }],
  [/^percentile_\w+\(_float8/, { 0: '=fractions' }],
]

const isPolymorphic = (type) => /^any(element|array|compatible)/.test(type)

/** Lists of kinds for a signature that leaves its types, or the form of its numerics, open. */
function instances(types, { rng, breadth }) {
  const filled = (open, kind) => types.map((type, i) => (type.startsWith(open) ? kind(type, i) : type))
  if (types.some(isPolymorphic)) {
    return ['int4', 'text', 'narrow'].map((kind) =>
      filled('any', (type) => (type.endsWith('array') ? `_${kind}` : kind)),
    )
  }
  if (types.some((type) => type.startsWith('any'))) return PRINTED.map((kind) => filled('any', () => kind))
  if (!types.includes('numeric')) return [filled('record', () => 'pair')]
  const mixed = Array.from({ length: breadth ** 2 }, () => filled('numeric', () => rng.pick(NUMERICS)))
  return [...NUMERICS.map((kind) => filled('numeric', () => kind)), ...mixed]
}

const isQuantifier = (prefix) => prefix === 'any' || prefix === 'all'

function parse(signature, isAggregate) {
  const [, prefix, name, list] = /^(?:(\w+) )?(.+)\((.*)\)$/.exec(signature)
  const types = list ? list.split(',') : []
  const target = name === 'cast' ? types.pop() : undefined
  const special = ARGUMENTS.find(([pattern]) => pattern.test(signature))?.[1] ?? {}
  const modest = isAggregate && STATISTICS.test(name) ? { float8: 'modest', float4: 'modest4' } : {}
  const kinds = types.map((type, i) => special[i] ?? modest[type] ?? type)
  // The elements of an array are further arguments.
  return { prefix, name, target, isAggregate, kinds: isQuantifier(prefix) ? [...kinds, kinds[1]] : kinds, types }
}

function syntaxOf({ prefix, name, types, target, isAggregate }, args) {
  const [a, b] = args
  if (target) return `${a}::${types[0]}::${target}`
  if (prefix === 'distinct') return `${a} is distinct from ${b}`
  if (prefix === 'nullif') return `nullif(${a}, ${b})`
  if (prefix) return `${a} ${name} ${prefix} (array[${args.slice(1)}])`
  if (/^\W/.test(name)) return b ? `${a} ${name} ${b}` : `${name} ${a}`
  if (/^(percentile|mode)/.test(name)) return `${name}(${args.slice(0, -1)}) within group (order by ${args.at(-1)})`
  return `"${name}"(${args}${isAggregate && /_agg$|any_value/.test(name) ? ' order by id' : ''})`
}

function argument(marked, write) {
  const name = marked.replace(/^[=*]/, '')
  const [kind, template] = DERIVED[name] ?? [name, '$']
  return template.replace('$', () => write(kind))
}

const column = (name, position) => argument(name, (kind) => columnOf(kind, position))

function filledIn(template) {
  let position = 0
  return template.replace(/\{([_a-z]\w*)\}/g, (_, name) => column(name, position++))
}

/** The arguments as columns, and with constants in their places. */
function argumentLists({ prefix, name }, kinds, { pools, rng, breadth, constants }) {
  const constant = (kind, choose = rng.pick) => argument(kind, (own) => `(${choose(pools[own].literals)})`)
  const base = (isFixed) =>
    kinds.map((kind, i) => (kind.startsWith('=') || isFixed(i) ? constant(kind) : column(kind, i)))
  const columns = base(() => false)
  // The covariance with a constant is nothing but rounding error.
  if (kinds.includes('pair') || /^(regr|co[rv])/.test(name)) return [columns]
  if (isQuantifier(prefix))
    return [columns, ...Array.from({ length: /~/.test(name) ? constants : breadth }, () => base((i) => i > 0))]
  const marked = kinds.flatMap((kind, i) => {
    if (!/^[=*]/.test(kind)) return []
    const places = rng.shuffled([...pools[kind.slice(1)].literals.keys()]).slice(0, constants)
    return places.map((place) =>
      base(() => false).with(
        i,
        constant(kind, (literals) => literals[place]),
      ),
    )
  })
  const others = Array.from({ length: kinds.length > 1 ? breadth : 0 }, () => rng.below(kinds.length))
  return [columns, ...marked, ...others.map((chosen) => base((i) => i === chosen))]
}

export function expressionsFor(signature, isAggregate, run) {
  const formulas = (FORMULAS[signature] ?? []).map(filledIn)
  if (Object.hasOwn(WRITTEN_OUT, signature)) return [...WRITTEN_OUT[signature].map(filledIn), ...formulas]
  const call = parse(signature, isAggregate)
  const lists = instances(call.kinds, run).flatMap((kinds) => argumentLists(call, kinds, run))
  return [...new Set(lists.map((args) => syntaxOf(call, args))), ...formulas]
}
