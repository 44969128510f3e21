import { icebergTable, type PathTable, pathVersionOf } from '../../iceberg/index.js'
import type { MetastoreLog } from '../../metastore/index.js'
import { mapConcurrently, type Storage } from '../../storage/index.js'
import { type DiscoveredTable, type Discovery, discoveryOf, examine } from './discovery.js'
import { findTables } from './layout.js'
import { handleOf } from './table-source.js'

/** No survey is served that was begun longer ago than this. */
const MAX_AGE_MS = 1800
/** From this age on the next survey is made in the background, so that a busy gateway does not wait for it. */
const RENEW_AGE_MS = 900

/** Keeps a recent survey of a warehouse. */
export class DiscoveryCache {
  private latest: Readonly<{ begun: number; discovery: Discovery }> | undefined
  private underWay: Promise<void> | undefined
  private invalidated = Number.NEGATIVE_INFINITY
  /** By key: table versions that the survey under way may have missed. */
  private readonly noted = new Map<string, PathTable>()

  constructor(
    private readonly storage: Storage,
    private readonly warehouse: string,
    private readonly log: MetastoreLog,
  ) {}

  async recent(): Promise<Discovery> {
    const now = performance.now()
    const oldestAllowed = Math.max(now - MAX_AGE_MS, this.invalidated)
    while (!this.latest || this.latest.begun < oldestAllowed) await this.renew()
    // A failure in the background is met again by the first caller who has to wait.
    if (this.latest.begun < now - RENEW_AGE_MS) this.renew().catch(() => undefined)
    return this.latest.discovery
  }

  /** A survey with the newest version of the document. */
  async fresh(): Promise<Discovery> {
    if ((await this.log.newest()) !== this.latest?.discovery.version) this.invalidate()
    return this.recent()
  }

  invalidate(): void {
    this.invalidated = performance.now()
  }

  async idle(): Promise<void> {
    await this.underWay?.catch(() => undefined)
  }

  keyOf(location: string): string {
    return location.slice(this.warehouse.length + 1)
  }

  /** Shows a newer version of a table at once, without looking at the others again. */
  note(table: PathTable): void {
    const key = this.keyOf(table.root)
    if (this.underWay) this.noted.set(key, table)
    const discovery = this.latest?.discovery
    const finding = discovery?.findings.get(key)
    if (!this.latest || !discovery || !finding) return
    const findings = new Map(discovery.findings).set(key, this.advanced(finding, table))
    this.latest = { ...this.latest, discovery: discoveryOf({ ...discovery, findings }, discovery) }
  }

  private advanced(finding: DiscoveredTable, table: PathTable | undefined): DiscoveredTable {
    if (!table || 'error' in finding || !finding.handle.file) return finding
    const { root, file, metadata } = table
    const uuid = metadata['table-uuid'] ?? undefined
    const isNewer = (pathVersionOf(file.location) ?? 0) > (pathVersionOf(finding.handle.file.location) ?? 0)
    if (!isNewer || (finding.uuid ?? uuid) !== uuid) return finding
    const { definition } = icebergTable({ storage: this.storage, name: finding.name, root, metadata })
    return { ...finding, handle: handleOf(this.storage, root, file), definition, uuid }
  }

  private renew(): Promise<void> {
    this.underWay ??= this.discovery().finally(() => {
      this.underWay = undefined
      this.noted.clear()
    })
    return this.underWay
  }

  /** Begins again if the document changes meanwhile, since half of a transaction might have been seen. */
  private async discovery(): Promise<void> {
    const { storage, log } = this
    const begun = performance.now()
    const version = await log.newest()
    const { schemas, tables } = await findTables(storage, this.warehouse)
    const examined = await mapConcurrently(tables, ({ name, place }) => {
      const key = this.keyOf(place.location)
      return examine(storage, { key, name, place }, this.latest?.discovery.findings.get(key))
    })
    if ((await log.newest()) !== version) return this.discovery()
    const findings = examined.flatMap((one) =>
      one ? [[one.key, this.advanced(one, this.noted.get(one.key))] as const] : [],
    )
    this.latest = {
      begun,
      discovery: discoveryOf({ schemas, findings: new Map(findings), version }, this.latest?.discovery),
    }
  }
}
