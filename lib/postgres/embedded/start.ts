import { LRUCache } from 'lru-cache'
import { SqlError } from '../../common/errors/index.js'
import type { RowStream, SessionContext } from '../../common/types/index.js'
import type { Catalog } from '../../lake/catalog/index.js'
import { FIRST_ROLE } from '../../lake/privileges/index.js'
import type { Blueprint } from './catalog-snapshot.js'
import { Editions, type Role } from './catalog-versions.js'
import type { Rehearsal } from './dry-run.js'
import type { Analysis, Caller, Evaluation, Mirror, Setting } from './embedded-postgres.js'
import { evaluateOn } from './evaluation.js'
import { CopyPool } from './instance-pool.js'
import { LONG_EVALUATIONS, LongEvaluations } from './long-evaluations.js'
import type { Needs, ThreadOptions } from './requests.js'
import { prepareThreads } from './saved-directory.js'

const ANALYSING = { maxCopies: 1, graceMillis: 2000 }
const EVALUATING = { maxCopies: LONG_EVALUATIONS + 1, graceMillis: 100 }
const ZONE_FILES = 100

type MirrorOptions = Readonly<{ catalog: Catalog; geospatial?: boolean }>

/** Resolves once PostgreSQL answers. The twins are made in the background. */
export async function startMirror({ catalog, geospatial = false }: MirrorOptions): Promise<Mirror> {
  const mirror = new EmbeddedMirror(catalog, await prepareThreads(geospatial))
  try {
    await mirror.start()
  } catch (error) {
    await mirror.close()
    throw error
  }
  return mirror
}

class EmbeddedMirror implements Mirror {
  readonly defaults = new Map<string, Setting>()
  private readonly analysing: CopyPool
  private readonly evaluating: CopyPool
  private readonly long = new LongEvaluations(() => this.evaluating.hasWaiters)
  private readonly needs = new WeakMap<Analysis, Needs>()
  private readonly zoneFiles = new LRUCache<string, Readonly<{ file?: Uint8Array }>>({ max: ZONE_FILES })
  private readonly editions: Editions

  constructor(
    private readonly catalog: Catalog,
    thread: ThreadOptions,
  ) {
    this.editions = new Editions(catalog)
    const blueprint = (): Blueprint => this.editions.shared.blueprint
    this.analysing = new CopyPool({ thread, blueprint, ...ANALYSING })
    this.evaluating = new CopyPool({ thread, blueprint, ...EVALUATING })
  }

  async start(): Promise<void> {
    const defaults = await this.analysing.use((copy) => copy.ask('defaults'))
    for (const setting of defaults) this.defaults.set(setting.name.toLowerCase(), setting)
    // Whatever goes wrong here goes wrong again for the first query, which has someone to tell.
    void Promise.allSettled([this.warmUp()])
  }

  async analyse(sql: string, parameterTypes: readonly number[], caller: Caller): Promise<Analysis> {
    const { context, events } = caller
    const { blueprint, plans } = await this.editions.for(caller)
    return plans.find(sql, parameterTypes, context, async () => {
      const { analysis, needs, notices } = await this.analysing.use(
        (copy) => copy.ask('analyse', sql, parameterTypes, context),
        caller.signal,
        blueprint,
      )
      this.needs.set(analysis, needs)
      // A query without a plan is parsed again where it runs, and gives its notices there.
      if (analysis.plan) for (const notice of notices) events.notice(notice)
      return analysis
    })
  }

  async checkPrivileges(analysis: Analysis, caller: Caller): Promise<void> {
    const { role } = caller.context
    const needs = this.needs.get(analysis)
    if (!needs) throw new SqlError('internal_error', 'the query was not analysed by this mirror')
    if (needs.permissions.length === 0 && needs.functionOids.length === 0) return
    // A view has its owner's rights, whoever reads it.
    const borrowsRights = needs.permissions.some(({ asRole }) => asRole > FIRST_ROLE.id)
    if (!borrowsRights && (await this.findRole(role, caller.catalog))?.superuser) return
    const { blueprint, permitted } = await this.editions.for(caller)
    if (permitted.get(analysis)?.has(role)) return
    await this.analysing.use((copy) => copy.ask('checkPrivileges', needs, role), caller.signal, blueprint)
    permitted.set(analysis, (permitted.get(analysis) ?? new Set<string>()).add(role))
  }

  evaluate(evaluation: Evaluation, caller: Caller): RowStream {
    return evaluateOn({ pool: this.evaluating, long: this.long, editions: this.editions }, evaluation, caller)
  }

  async rehearse(sql: string, caller: Caller): Promise<Rehearsal> {
    const { context, signal, catalog } = caller
    const basis = await catalog.list()
    const { blueprint } = await this.editions.for(caller)
    return { basis, ...(await this.evaluating.use((copy) => copy.ask('rehearse', sql, context), signal, blueprint)) }
  }

  async checkSetting(name: string, value: string, context: SessionContext, catalog?: Catalog): Promise<Setting> {
    const blueprint = catalog && (await this.editions.of(catalog)).blueprint
    const shown = await this.analysing.use(
      (copy) => copy.ask('checkSetting', name, value, context),
      undefined,
      blueprint,
    )
    return { name, description: '', ...this.defaults.get(name.toLowerCase()), value: shown }
  }

  async findRole(name: string, catalog = this.catalog): Promise<Role | undefined> {
    if (name === FIRST_ROLE.name) return { superuser: true }
    const { roles, blueprint } = await this.editions.of(catalog)
    if (!roles.has(name)) {
      const superuser = await this.analysing.use((copy) => copy.ask('isSuperuser', name), undefined, blueprint)
      if (superuser !== undefined) roles.set(name, { superuser })
    }
    return roles.get(name)
  }

  async readZoneFile(timeZone: string): Promise<Uint8Array | undefined> {
    const known = this.zoneFiles.get(timeZone)
    if (known) return known.file
    const file = await this.analysing.use((copy) => copy.ask('readZoneFile', timeZone))
    this.zoneFiles.set(timeZone, { file })
    return file
  }

  async close(): Promise<void> {
    await Promise.all([this.analysing.close(), this.evaluating.close()])
  }

  private async warmUp(): Promise<void> {
    await this.editions.of(this.catalog)
    await Promise.all([this.analysing, this.evaluating].map((pool) => pool.use((copy) => copy.ask('ping'))))
  }
}
