const REFRESH_MS = 1000

/** What a page is given to draw itself. */
export type Stage = Readonly<{
  main: HTMLElement
  parameters: URLSearchParams
  /** Aborted when the user moves on. */
  signal: AbortSignal
  /** Shows what went wrong, or with nothing takes it away. */
  report(error?: unknown): void
}>

export type ConsolePage = (stage: Stage) => Promise<void>

export function linkTo(page: string, parameters: Readonly<Record<string, string>>): string {
  return `#${page}?${new URLSearchParams(parameters)}`
}

/** Refreshes for as long as the page is open, except while its tab is hidden. A failure does not stop it. */
export async function keepFresh({ signal, report }: Stage, refresh: () => Promise<void>): Promise<void> {
  while (!signal.aborted) {
    if (!document.hidden) await refresh().then(() => report(), report)
    await new Promise((resolve) => setTimeout(resolve, REFRESH_MS))
  }
}
