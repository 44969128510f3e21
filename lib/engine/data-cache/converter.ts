import { type ChildProcess, fork } from 'node:child_process'
import os from 'node:os'
import type { Conversion } from './convert.js'

const IDLE_MILLIS = 3000

type ConversionReply = Readonly<{ failure?: string }>

/**
 * Converts one file at a time in a process of its own. Unlike a thread, that can have the lowest priority, gives all of
 * its memory back, and can be killed at any moment.
 */
export class Converter {
  #child: ChildProcess | undefined
  #idle: NodeJS.Timeout | undefined

  constructor(private readonly isBackground: boolean) {}

  /** Calls must not overlap. Resolves to the reason for a failure. */
  async convert(conversion: Conversion): Promise<string | undefined> {
    clearTimeout(this.#idle)
    const { failure } = await ask(this.#running(), conversion)
    this.#idle = setTimeout(() => this.stop(), IDLE_MILLIS).unref()
    return failure
  }

  stop(): void {
    this.#child?.kill('SIGKILL')
    this.#child = undefined
  }

  #running(): ChildProcess {
    if (this.#child?.connected) return this.#child
    const child = fork(new URL('./converter-main.js', import.meta.url), {
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'ignore', 'ipc'],
    })
    child.on('error', () => child.kill('SIGKILL'))
    // On Linux a priority belongs to a thread, and is inherited. So it is set before the process has started others.
    if (this.isBackground && child.pid) os.setPriority(child.pid, os.constants.priority.PRIORITY_LOW)
    this.#child = child
    return child
  }
}

function ask(child: ChildProcess, conversion: Conversion): Promise<ConversionReply> {
  return new Promise((resolve) => {
    const settle = (answer: ConversionReply): void => {
      child.off('message', settle).off('exit', lose).off('error', lose)
      resolve(answer)
    }
    const lose = (): void => settle({ failure: 'the converting process ended' })
    child.on('message', settle).on('exit', lose).on('error', lose)
    if (child.connected) child.send(conversion)
  })
}
