import { signIn } from './api.js'
import { h, show } from './dom.js'
import { note } from './parts.js'

/** Resolves once the user has signed in. */
export function askToSignIn(main: HTMLElement, needsPassword: boolean): Promise<void> {
  const user = h('input', { name: 'user', autocomplete: 'username', autocapitalize: 'none', required: true })
  const password = h('input', { name: 'password', type: 'password', autocomplete: 'current-password' })
  const fault = h('p', { class: 'fault', role: 'alert' })
  const form = h(
    'form',
    'card sign-in',
    h('h1', '', 'Sign in'),
    note(needsPassword ? 'Use the role and password that you give psql.' : 'This gateway asks for no passwords.'),
    h('label', '', 'Role', user),
    needsPassword && h('label', '', 'Password', password),
    fault,
    h('button', 'primary', 'Sign in'),
  )
  show(main, form)
  user.focus()
  return new Promise((resolve) => {
    form.addEventListener('submit', (event) => {
      event.preventDefault()
      signIn(user.value, password.value).then(resolve, ({ message }: Error) => show(fault, message))
    })
  })
}
