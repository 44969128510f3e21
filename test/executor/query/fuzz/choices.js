// A generator makes its random choices through this class, which records them as a tree. Shrinking edits the tree and
// replays it, so every smaller case is again one that the generator could have made.

/** Choice 0 must be the simplest at every point, since that is what a replay gets where the tree has nothing. */
export class Choices {
  tree = { label: 'root', items: [] }
  #recording = this.tree
  #replaying

  /** The source is either `random`, with its `below`, or a recorded `tree`. */
  constructor({ random, tree }) {
    this.random = random
    this.#replaying = [...(tree?.items ?? [])]
  }

  below(limit) {
    const recorded = typeof this.#replaying[0] === 'number' ? this.#replaying.shift() : 0
    const choice = this.random ? this.random.below(limit) : recorded % limit
    this.#recording.items.push(choice)
    return choice
  }

  pick(items) {
    return items[this.below(items.length)]
  }

  chance(share) {
    return this.below(100) >= 100 - share * 100
  }

  some(most, make) {
    return Array.from({ length: 1 + this.below(most) }, make)
  }

  /** Groups the choices of `make`. Shrinking may empty a group, or replace it by an inner one with the same label. */
  group(label, make) {
    const [outer, rest] = [this.#recording, this.#replaying]
    const at = rest.findIndex((item) => item.items)
    const recorded = at < 0 ? undefined : rest.splice(0, at + 1).at(-1)
    this.#recording = { label, items: [] }
    this.#replaying = [...(recorded?.items ?? [])]
    outer.items.push(this.#recording)
    const made = make()
    this.#recording = outer
    this.#replaying = rest
    return made
  }
}

const groupsIn = (tree) => tree.items.filter((item) => item.items).flatMap((group) => [group, ...groupsIn(group)])

/** The trees that are simpler by one edit, the largest edits first. */
function* simpler(tree) {
  const replaced = (i, item) => ({ ...tree, items: tree.items.with(i, item) })
  for (const [i, item] of tree.items.entries()) {
    if (!item.items) {
      if (item > 0) yield replaced(i, 0)
      continue
    }
    yield replaced(i, { ...item, items: [] })
    for (const inner of groupsIn(item)) if (inner.label === item.label) yield replaced(i, inner)
  }
  for (const [i, item] of tree.items.entries()) {
    if (item.items) for (const edited of simpler(item)) yield replaced(i, edited)
  }
}

/** The case with the shortest `sql` that was found to fail too. `generate` makes a case from choices. */
export async function shrink(tree, generate, fails, maxTries = 500) {
  const replay = (edited) => {
    const choices = new Choices({ tree: edited })
    return { made: generate(choices), tree: choices.tree }
  }
  const tried = new Set()
  async function improve(best) {
    for (const edited of simpler(best.tree)) {
      const next = replay(edited)
      if (next.made.sql.length >= best.made.sql.length || tried.has(next.made.sql)) continue
      if (tried.add(next.made.sql).size > maxTries) break
      if (await fails(next.made)) return improve(next)
    }
    return best.made
  }
  return improve(replay(tree))
}
