import { SqlError } from '../../common/errors/index.js'
import { characterCount, type TextSpan } from '../../postgres/parser/index.js'

export type TextEdit = TextSpan & Readonly<{ text: string }>

/** A text with some parts replaced, which remembers where everything came from. */
export class EditedText {
  readonly text: string
  /** In characters from 0: where each replacement and each stretch between them begins, now and before. */
  private readonly pieces: Readonly<{ now: number; before: number; replaced: boolean }>[] = []

  constructor(original: string, edits: readonly TextEdit[]) {
    let [text, copied, now, before] = ['', 0, 0, 0]
    const add = (end: number, replacement?: string): void => {
      const source = original.slice(copied, end)
      this.pieces.push({ now, before, replaced: replacement !== undefined })
      text += replacement ?? source
      now += characterCount(replacement ?? source)
      before += characterCount(source)
      copied = end
    }
    for (const edit of edits.toSorted((a, b) => a.start - b.start)) {
      add(edit.start)
      add(edit.end, edit.text)
    }
    add(original.length)
    this.text = text
  }

  /** Turns an error about this text into one about the original. */
  restore(error: SqlError): SqlError {
    const { position } = error.diagnostic
    const piece = position === undefined ? undefined : this.pieces.findLast(({ now }) => now < position)
    if (!piece || position === undefined) return error
    return SqlError.from({ ...error.diagnostic, position: piece.before + (piece.replaced ? 1 : position - piece.now) })
  }
}
