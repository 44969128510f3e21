// One table with several columns of every kind of value, as both PostgreSQL and the engine hold it.
import { PGlite } from '@electric-sql/pglite'
import { arrayOf, TYPES } from '../../../../dist/common/types/index.js'
import { literalSql } from '../../../../dist/engine/dialect/index.js'
import { decodeBinary } from '../../../../dist/engine/encoding/index.js'
import { prepareThreads } from '../../../../dist/postgres/embedded/saved-directory.js'
import { DATABASE } from '../../../../dist/postgres/embedded/setup.js'
import { KINDS } from './values.js'

const COLUMNS_OF_A_KIND = 4

export function seeded(seed) {
  let state = seed
  const next = () => {
    state = (state + 0x9e3779b9) | 0
    const mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad)
    return (Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97) >>> 0) / 2 ** 32
  }
  const below = (limit) => Math.floor(next() * limit)
  const shuffled = (items) =>
    items
      .map((item) => [next(), item])
      .sort(([a], [b]) => a - b)
      .map(([, item]) => item)
  return { next, below, shuffled, pick: (items) => items[below(items.length)] }
}

const quoted = (text) => (text === null ? 'null' : `'${text.replaceAll("'", "''")}'`)

export const columnOf = (kind, position) => `${kind}_${position % COLUMNS_OF_A_KIND}`

function declared({ kind, precision, scale, element }) {
  if (element) return `${declared(element)}[]`
  return { numeric: `numeric(${precision},${scale})`, composite: 'pair' }[kind] ?? kind
}

function sqlType({ kind, element, fields }) {
  if (fields) return { name: 'pair', fields: fields.map(({ name, type }) => ({ name, type: sqlType(type) })) }
  return element ? arrayOf(element.kind) : TYPES[kind]
}

function scanned(datum, type) {
  const sql = literalSql(datum, sqlType(type))
  return declared(type).startsWith('numeric') ? `CAST(${sql} AS ${declared(type)})` : sql
}

// Gives, for each key, the texts that the query returns or else its SQLSTATE. The query calls the key `wanted`.
const OUTCOMES = `
  create function outcomes(query text, keys int[]) returns jsonb language plpgsql as $$
  declare results jsonb := '{}'; answers refcursor; texts jsonb;
  begin
    while cardinality(keys) > 0 loop
      begin
        open answers no scroll for execute format('select (select jsonb_agg(case when num_nulls(v) = 0
          then format(''%%s'', v) end) from (%s offset 0) q(v)) from unnest($1) wanted', query) using keys;
        while cardinality(keys) > 0 loop
          fetch answers into texts;
          results := results || jsonb_build_object(keys[1], coalesce(texts, '[]'));
          keys := keys[2:];
        end loop;
        close answers;
      exception when others then
        results := results || jsonb_build_object(keys[1], sqlstate);
        keys := keys[2:];
      end;
    end loop;
    return results;
  end $$`

export async function openPostgres() {
  const { module, dataDirectory } = await prepareThreads()
  const postgres = await PGlite.create({ pgliteWasmModule: module, loadDataDir: dataDirectory, database: DATABASE })
  await postgres.exec(`set search_path = public; create type pair as (f1 int4, f2 text); ${OUTCOMES}`)
  return postgres
}

async function poolOf(postgres, name, { rng, randomValues }) {
  const { type: given = name, values, random, magnitude } = KINDS[name]
  const type = typeof given === 'string' ? { kind: given } : given
  const texts = [null, ...values, ...(random ? Array.from({ length: randomValues }, () => random(rng)) : [])]
  const literals = texts.map((text) => `${quoted(text)}::${declared(type)}`)
  const send = type.element
    ? 'array_send'
    : `${type.fields ? 'record' : type.kind}${/^(bool|int\d|float|text|bytea)/.test(type.kind) ? '' : '_'}send`
  const { rows } = await postgres.query(`select ${literals.map((sql) => `${send}(${sql})`)}`, [], { rowMode: 'array' })
  const list = rows[0].map((bytes) => scanned(decodeBinary(bytes, sqlType(type)), type))
  return { type, magnitude, texts, literals, list: `[${list}]` }
}

/** Every value is in every column, in another order. `grp` cuts the rows into groups of one to about ten. */
export async function createSamples(postgres, run) {
  await postgres.exec("set timezone = 'UTC'; drop table if exists samples")
  const ids = Array.from({ length: run.rows }, (_, id) => id)
  const counting = (values) => ({ type: { kind: 'int4' }, literals: ids, texts: ids, list: `[${ids}]`, picks: values })
  const columns = { id: counting(ids), grp: counting(ids.map((id) => Math.floor(Math.sqrt(id * 4)))) }
  const pools = {}
  for (const kind of Object.keys(KINDS)) {
    pools[kind] = await poolOf(postgres, kind, run)
    for (let position = 0; position < COLUMNS_OF_A_KIND; position++) {
      const picks = run.rng.shuffled(ids.map((id) => id % pools[kind].texts.length))
      columns[columnOf(kind, position)] = { ...pools[kind], picks }
    }
  }
  const entries = Object.entries(columns)
  const rows = ids.map((id) => `(${entries.map(([, { literals, picks }]) => literals[picks[id]])})`)
  await postgres.exec(`create table samples (${entries.map(([name, { type }]) => `${name} ${declared(type)}`)});
    insert into samples values ${rows}; create index on samples (id); set enable_seqscan = off`)
  const pick = (name, chosen) =>
    `list_extract(${columns[name].list}, 1 + unnest([${chosen.map((id) => columns[name].picks[id])}]))`
  return {
    pools,
    definition: {
      schema: 'public',
      name: 'samples',
      columns: entries.map(([name, { type }]) => ({ name, type, required: false })),
    },
    keysOf: (key) => [...new Set(columns[key].picks)],
    idsOf: (key, keys) => ids.filter((id) => keys.includes(columns[key].picks[id])),
    magnitudeOf: (name) => columns[name].magnitude,
    textOf: (name, id) => columns[name]?.texts[columns[name].picks[id]],
    /** DuckDB's SQL for some rows of some columns. */
    scan: (sources, names, chosen) => `SELECT ${sources.map(({ name }, i) => `${pick(name, chosen)} AS ${names[i]}`)}`,
  }
}
