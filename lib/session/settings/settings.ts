import { SqlError } from '../../common/errors/index.js'
import type { Setting } from '../../postgres/embedded/index.js'
import { IDENTITY_SETTINGS } from './identity.js'
import { OPTIONS } from './options.js'

/** Checked values by lower-case name. Never changed in place, and without a prototype, since clients pick the names. */
export type SettingValues = Readonly<Record<string, string>>

/** `current` is in force, and `lasting` is what a commit leaves: the same but for SET LOCAL. */
export type SettingsState = Readonly<{ current: SettingValues; lasting: SettingValues }>

/** An undefined value takes the name out. */
export type SettingChanges = Readonly<Record<string, string | undefined>>

export function changed(values: SettingValues, changes: SettingChanges): SettingValues {
  const result: Record<string, string> = Object.assign(Object.create(null), values)
  for (const [name, value] of Object.entries(changes)) {
    if (value === undefined) delete result[name]
    else result[name] = value
  }
  return result
}

const WITHOUT_IDENTITY: SettingChanges = Object.fromEntries(IDENTITY_SETTINGS.map((name) => [name, undefined]))

/** A session's settings, over the options of its pool, over PostgreSQL's defaults. */
export class Settings {
  /** A transaction saves this, and puts it back to roll back. */
  state: SettingsState
  readonly #defaults: ReadonlyMap<string, Setting>
  #initial: SettingValues
  /** As in PostgreSQL, a custom name that has been set once is empty, not unknown, after a reset or a rollback. */
  #placeholders: SettingValues = {}
  #shared: Readonly<{ of: SettingValues; beneath: SettingValues; values: SettingValues }> | undefined
  readonly #optionsOfPool: () => SettingValues

  constructor(defaults: ReadonlyMap<string, Setting>, initial: SettingValues, optionsOfPool: () => SettingValues) {
    this.#optionsOfPool = optionsOfPool
    this.#defaults = defaults
    this.#initial = initial
    this.state = { current: initial, lasting: initial }
  }

  get(name: string): string | undefined {
    return this.state.current[name] ?? this.#optionsOfPool()[name] ?? this.#defaults.get(name)?.value
  }

  /** What RESET goes back to. Undefined for the pool's value, or PostgreSQL's default. */
  initial(name: string): string | undefined {
    return this.#initial[name]
  }

  /** Makes the present values those that RESET goes back to. */
  keepAsInitial(): void {
    this.#initial = this.state.lasting
  }

  /** For `SessionContext.settings`: the same object until something changes. */
  get shared(): SettingValues {
    const of = this.state.current
    const beneath = this.#optionsOfPool()
    if (this.#shared?.of !== of || this.#shared.beneath !== beneath) {
      this.#shared = { of, beneath, values: changed(this.#placeholders, { ...beneath, ...of, ...WITHOUT_IDENTITY }) }
    }
    return this.#shared.values
  }

  describe(name: string): Setting {
    const known = this.#defaults.get(name)
    const value = this.get(name) ?? this.shared[name]
    if (value === undefined) throw new SqlError('undefined_object', `unrecognized configuration parameter "${name}"`)
    return { name: known?.name ?? name, value, description: (OPTIONS.get(name) ?? known)?.description ?? '' }
  }

  describeAll(): Setting[] {
    const names = [...this.#defaults.keys(), ...OPTIONS.keys()].filter((name) => !IDENTITY_SETTINGS.includes(name))
    return [...new Set(names)].sort().map((name) => this.describe(name))
  }

  set(changes: SettingChanges, local: boolean): void {
    for (const name of Object.keys(changes)) {
      if (!name.includes('.') || this.#defaults.has(name) || name in this.#placeholders) continue
      this.#placeholders = { ...this.#placeholders, [name]: '' }
      this.#shared = undefined
    }
    const { current, lasting } = this.state
    const apply = (values: SettingValues): SettingValues =>
      Object.entries(changes).every(([name, value]) => values[name] === value) ? values : changed(values, changes)
    const next = apply(current)
    this.state = { current: next, lasting: local ? lasting : current === lasting ? next : apply(lasting) }
  }

  /** Resets every setting but these. */
  resetAll(except: readonly string[]): void {
    const names = Object.keys({ ...this.state.current, ...this.state.lasting }).filter((name) => !except.includes(name))
    this.set(Object.fromEntries(names.map((name) => [name, this.#initial[name]])), false)
  }

  commit(): void {
    const { current, lasting } = this.state
    if (current !== lasting) this.state = { current: lasting, lasting }
  }
}
