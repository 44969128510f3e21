const NAME = /\bstep\d+\b/g

/** Expressions that are computed once for each row, in subqueries beneath an aggregation or a window. */
export class Steps {
  private readonly names = new Map<string, string>()
  private readonly layerOf = new Map<string, number>()
  /** The select items of each subquery, the innermost first. An item can use those of earlier layers. */
  readonly layers: string[][] = []

  /** `newNumber` gives no number twice within a statement. */
  constructor(private readonly newNumber: () => number) {}

  /** Gives the name under which the expression can be used. */
  add(sql: string): string {
    if (/^\w+$/.test(sql)) return sql
    const known = this.names.get(sql)
    if (known) return known
    const name = `step${this.newNumber()}`
    const layer = (sql.match(NAME) ?? []).reduce((last, used) => Math.max(last, this.layerOf.get(used) ?? -1), -1) + 1
    this.names.set(sql, name)
    this.layerOf.set(name, layer)
    this.layers[layer] = [...(this.layers[layer] ?? []), `${sql} AS ${name}`]
    return name
  }
}
