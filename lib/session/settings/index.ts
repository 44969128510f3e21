export { checkValue } from './check.js'
export {
  groupsOf,
  IDENTITY_SETTINGS,
  type Identity,
  identityOf,
  type Login,
  switchRole,
  switchUser,
} from './identity.js'
export { OPTIONS } from './options.js'
export { changed, Settings, type SettingsState, type SettingValues } from './settings.js'
export { gatewayValues, poolValues, requestedSettings } from './startup.js'
