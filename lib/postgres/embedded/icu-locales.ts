// ICU has no call that lists its locales in JavaScript. Each language, with any script, is followed by its regions.
const LANGUAGES_AND_REGIONS = `
  af NA ZA agq CM ak GH am ET ar 001 AE BH DJ DZ EG EH ER IL IQ JO KM KW LB LY MA MR OM PS QA SA SD SO SS SY TD TN YE
  as IN asa TZ ast ES az-Cyrl AZ az-Latn AZ az bas CM be BY bem ZM bez TZ bg BG bgc IN bho IN bm ML bn BD IN bo CN IN
  br FR brx IN bs-Cyrl BA bs-Latn BA bs ca AD ES FR IT ccp BD IN ce RU ceb PH cgg UG chr US ckb IQ IR cs CZ cv RU cy
  GB da DK GL dav KE de AT BE CH DE IT LI LU dje NE doi IN dsb DE dua CM dyo SN dz BT ebu KE ee GH TG el CY GR en 001
  150 AE AG AI AS AT AU BB BE BI BM BS BW BZ CA CC CH CK CM CX CY DE DG DK DM ER FI FJ FK FM GB GD GG GH GI GM GU GY
  HK IE IL IM IN IO JE JM KE KI KN KY LC LR LS MG MH MO MP MS MT MU MV MW MY NA NF NG NL NR NU NZ PG PH PK PN PR PW
  RW SB SC SD SE SG SH SI SL SS SX SZ TC TK TO TT TV TZ UG UM US VC VG VI VU WS ZA ZM ZW eo 001 es 419 AR BO BR BZ CL
  CO CR CU DO EA EC ES GQ GT HN IC MX NI PA PE PH PR PY SV US UY VE et EE eu ES ewo CM fa AF IR ff-Adlm BF CM GH GM
  GN GW LR MR NE NG SL SN ff-Latn BF CM GH GM GN GW LR MR NE NG SL SN ff fi FI fil PH fo DK FO fr BE BF BI BJ BL CA
  CD CF CG CH CI CM DJ DZ FR GA GF GN GP GQ HT KM LU MA MC MF MG ML MQ MR MU NC NE PF PM RE RW SC SN SY TD TG TN VU
  WF YT fur IT fy NL ga GB IE gd GB gl ES gsw CH FR LI gu IN guz KE gv IM ha GH NE NG haw US he IL hi IN hi-Latn IN
  hr BA HR hsb DE hu HU hy AM ia 001 id ID ig NG ii CN is IS it CH IT SM VA ja JP jgo CM jmc TZ jv ID ka GE kab DZ
  kam KE kde TZ kea CV kgp BR khq ML ki KE kk KZ kkj CM kl GL kln KE km KH kn IN ko KP KR kok IN ks-Arab IN ks-Deva
  IN ks ksb TZ ksf CM ksh DE ku TR kw GB ky KG lag TZ lb LU lg UG lkt US ln AO CD CF CG lo LA lrc IQ IR lt LT lu CD
  luo KE luy KE lv LV mai IN mas KE TZ mer KE mfe MU mg MG mgh MZ mgo CM mi NZ mk MK ml IN mn MN mni-Beng IN mni mr
  IN ms BN ID MY SG mt MT mua CM my MM mzn IR naq NA nb NO SJ nd ZW ne IN NP nl AW BE BQ CW NL SR SX nmg CM nn NO nnh
  CM no nus SS nyn UG om ET KE or IN os GE RU pa-Arab PK pa-Guru IN pa pcm NG pl PL ps AF PK pt AO BR CH CV GQ GW LU
  MO MZ PT ST TL qu BO EC PE raj IN rm CH rn BI ro MD RO rof TZ ru BY KG KZ MD RU UA rw RW rwk TZ sa IN sah RU saq KE
  sat-Olck IN sat sbp TZ sc IT sd-Arab PK sd-Deva IN sd se FI NO SE seh MZ ses ML sg CF shi-Latn MA shi-Tfng MA shi
  si LK sk SK sl SI smn FI sn ZW so DJ ET KE SO sq AL MK XK sr-Cyrl BA ME RS XK sr-Latn BA ME RS XK sr su-Latn ID su
  sv AX FI SE sw CD KE TZ UG ta IN LK MY SG te IN teo KE UG tg TJ th TH ti ER ET tk TM to TO tr CY TR tt RU twq NE
  tzm MA ug CN uk UA ur IN PK uz-Arab AF uz-Cyrl UZ uz-Latn UZ uz vai-Latn LR vai-Vaii LR vai vi VN vun TZ wae CH wo
  SN xh ZA xog UG yav CM yi 001 yo BJ NG yrl BR CO VE yue-Hans CN yue-Hant HK yue zgh MA zh-Hans CN HK MO SG zh-Hant
  HK MO TW zh zu ZA`

/** The locales for which PostgreSQL has a collation named `<locale>-x-icu`, but for the root locale. */
export const ICU_LOCALES: readonly string[] = LANGUAGES_AND_REGIONS.trim()
  .split(/\s+(?=[a-z])/)
  .flatMap((entry) => {
    const [language = '', ...regions] = entry.split(/\s+/)
    return [language, ...regions.map((region) => `${language}-${region}`)]
  })
