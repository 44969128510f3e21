export const MODEL_COLUMNS = '(id int not null, k int, s text, n numeric(7,2) check (n < 9000), d date)'

export const LAYOUTS = [
  `with ('format-version' = 2)`,
  `with ('format-version' = 3)`,
  `partitioned by (k, month(d)) with ('format-version' = 2)`,
  `partitioned by (bucket(3, id), truncate(1, s)) sorted by (n desc) with ('format-version' = 3)`,
]

/** A statement without `sql` is the gateway's alone, and changes no row. */
export function* randomStatements(table, random, count) {
  const small = (limit) => random.below(limit)
  const orNull = (sql) => (small(6) === 0 ? 'null' : sql)
  const text = () => orNull(`'${random.pick(['', 'a', 'ab', 'b', 'é'])}'`)
  const day = () => orNull(`'${random.pick(['1969-12-31', '2024-01-31', '2024-02-01'])}'`)
  const row = () => `(${small(60)}, ${orNull(small(3))}, ${text()}, ${orNull(small(900) / 8)}, ${day()})`
  const condition = () =>
    random.pick([
      `id % 5 = ${small(5)}`,
      `k = ${small(3)}`,
      'k is null',
      `s >= 'b'`,
      `d < '2024-02-01'`,
      `id < ${small(30)}`,
    ])
  const assignment = () =>
    random.pick(['k = (k + 1) % 3', `s = ${text()}`, 'n = n * 7.3', 'd = d + 1', 'id = id + 1, n = n / 3', 'id = k'])
  const changes = [
    () => `insert into ${table} values ${Array.from({ length: 1 + small(5) }, row)}`,
    () => `insert into ${table} values ${row()} returning *`,
    () =>
      `insert into ${table} select g, g % 3, chr(97 + g % 2), g, '2024-01-30'::date + g % 3 from generate_series(1, ${small(30)}) g`,
    () => `update ${table} set ${assignment()} where ${condition()}`,
    () => `update ${table} set ${assignment()} where ${condition()} returning old.*, new.*`,
    () => `delete from ${table} where ${condition()} returning id`,
    () => `delete from ${table} t using ${table} o where o.id = t.id + ${small(9)} and o.k = ${small(3)} and t.n > 20`,
    () => `merge into ${table} t using generate_series(${small(60)}, 60, 7) g on g = t.id
      when matched and ${condition()} then delete when matched then update set ${assignment()}
      when not matched then insert (id, k) values (g, g % 3)`,
  ]
  const check = { sql: `select * from ${table}` }
  const change = () => ({ sql: random.pick(changes)() })
  for (let i = 0; i < count; i++) {
    const kind = small(10)
    if (kind === 0) yield { ours: `optimize table ${table} where ${condition()}` }
    else if (kind > 2) yield change()
    else {
      yield* [{ sql: 'begin' }, change(), { sql: 'savepoint s' }, change(), change()]
      if (small(2) === 0) yield* [{ sql: 'rollback to s' }, change()]
      yield* [check, change(), { sql: small(4) === 0 ? 'rollback' : 'commit' }]
    }
    yield check
  }
}
