//! The known forms of dates, as data. docs/time.md lists them, and a test reads each example.
//!
//! A form is what stands beside the clock. The clock, and the fraction, the half of the day and the
//! zone after it, are read alike for all. A change here changes the rule: see `range::RULE`.

/// | in a layout | stands for |
/// | --- | --- |
/// | `Y`, `Z`, `y` | a year: any of four digits, one from 1970 to 2069, one of two digits |
/// | `M`, `m`, `N` | a month: of one or two digits, of two, by its English name |
/// | `D`, `d` | a day: of one or two digits, of two |
/// | `-`, `/` | one of `-/.`; one of `-/`. It is the same throughout a date |
/// | `=` | a dash |
/// | a space | spaces |
/// | `,` | a comma, or nothing |
/// | `o` | `st`, `nd`, `rd`, `th`, or nothing |
/// | `^` | the start of the line or of a value, or a weekday |
/// | `L` | glog's letter for the level |
pub(super) type Layout = &'static str;

/// What a form needs to be told from other numbers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::time) enum Needs {
    /// Any clock, after any of the [`JOINTS`].
    Nothing,
    /// `/HHMMSS`.
    CompactClock,
    /// `HH:MM:SS` after spaces.
    PlainClock,
    /// The same as `PlainClock`, and the user's word: it is only offered as a format.
    Consent,
}

#[derive(Debug, PartialEq, Eq)]
pub(in crate::time) struct Form {
    pub(in crate::time) name: &'static str,
    /// A date that two of them read differently is unsure.
    pub(super) layouts: &'static [Layout],
    pub(in crate::time) needs: Needs,
    /// Each is 18 March 2024, 10:51:07, in UTC unless it names another zone.
    #[cfg_attr(not(test), allow(dead_code))]
    pub(in crate::time) examples: &'static [&'static str],
}

impl Form {
    /// Four digits make a date plain enough to go with a short or a leading clock.
    pub(super) fn has_long_year(&self) -> bool {
        self.layouts[0].contains(['Y', 'Z'])
    }

    pub(super) fn names_month(&self) -> bool {
        self.layouts[0].as_bytes().contains(&b'N')
    }
}

const fn form(
    name: &'static str,
    layouts: &'static [Layout],
    needs: Needs,
    examples: &'static [&'static str],
) -> Form {
    Form {
        name,
        layouts,
        needs,
        examples,
    }
}

/// The first that fits is taken, so a form comes before those that are its end.
#[rustfmt::skip]
pub(in crate::time) const FORMS: &[Form] = {
    use Needs::*;
    &[
        form("year first", &["Y-M-D"], Nothing,
            &["2024-03-18T11:51:07.250+01:00", "2024/03/18 10:51:07", "2024.3.18 10:51:07", "2024-03-18-10.51.07"]),
        form("day, month's name, year", &["D-N-Y", "Do N, Y", "D. N Y", "DNZ"], Nothing,
            &["18/Mar/2024:11:51:07 +0100", "18-Mar-2024 10:51:07", "Mon, 18 Mar 2024 10:51:07 GMT", "18MAR2024:10:51:07"]),
        form("month's name, day, year", &["N Do, Y", "N-D-Y"], Nothing,
            &["Mar 18, 2024 10:51:07 AM", "Mar 18 2024 10:51:07", "Monday, March 18th, 2024 at 10:51:07", "mar/18/2024 10:51:07"]),
        form("year, month's name, day", &["Z N D", "Z-N-D"], Nothing,
            &["2024 Mar 18 10:51:07", "2024-Mar-18 10:51:07"]),
        form("day, month's name, short year", &["D-N-y", "^d N y"], Nothing,
            &["18/Mar/24 10:51:07", "18-MAR-24 10.51.07", "Mon, 18 Mar 24 10:51:07 +0000"]),
        form("syslog and ctime", &["N D,", "N-D"], PlainClock,
            &["Mar 18 10:51:07", "Mon Mar 18 10:51:07 2024", "Mon Mar 18 03:51:07 PDT 2024", "Mar-18 10:51:07"]),
        form("day and month's name", &["D N", "D-N"], PlainClock, &["18 Mar 10:51:07", "18-Mar 10:51:07"]),
        form("glog", &["Lmd", "LZmd"], PlainClock, &["I0318 10:51:07.250000", "E20240318 10:51:07.250000"]),
        form("compact", &["Zmd"], Nothing, &["20240318T105107Z", "20240318-10:51:07:250", "20240318105107"]),
        form("compact, short year", &["ymd"], Nothing, &["240318 105107", "240318 10:51:07"]),
        form("Chromium", &["md"], CompactClock, &["0318/105107.250000"]),
        form("day first, with dots", &["D.M.Y"], Nothing, &["18.03.2024 10:51:07"]),
        form("month first, with dots", &["M.D.Y"], Consent, &["03.18.2024 10:51:07"]),
        form("day and month in either order, year", &["M/D/Y", "D/M/Y"], Nothing,
            &["3/18/2024 10:51:07 AM", "18/03/2024 10:51:07", "18-03-2024 10:51:07"]),
        form("three short numbers", &["M/D/y", "D-M-y", "y-m-d"], Nothing, &["03/18/24 10:51:07"]),
        form("logcat", &["m=d"], PlainClock, &["03-18 10:51:07.250"]),
        form("day first, with a dash", &["d=m"], Consent, &["18-03 10:51:07"]),
        form("day and month in either order", &["m-d", "d-m"], PlainClock, &["03/18 10:51:07", "18.03 10:51:07"]),
        form("Chinese and Japanese", &["Y年M月D日"], Nothing, &["2024年3月18日 10:51:07"]),
    ]
};

/// What may stand between a date and its clock, beside spaces.
pub(in crate::time) const JOINTS: &[&str] = &[
    "T",
    ":",
    "t",
    "\t",
    "\u{A0}",
    "-",
    "_",
    ".",
    "/",
    ",",
    ";",
    "|",
    "@",
    "::",
    ", ",
    ": ",
    " - ",
    " | ",
    " @ ",
    " at ",
    "][",
    "] [",
    "\",\"",
    " time=",
    "\" time=\"",
    "\",\"time\":\"",
    "\", \"time\": \"",
];

pub(in crate::time) const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

pub(in crate::time) const WEEKDAYS: [&str; 7] = [
    "monday",
    "tuesday",
    "wednesday",
    "thursday",
    "friday",
    "saturday",
    "sunday",
];

/// The place among `names` of the one that `word` spells out, or shortens.
pub(in crate::time) fn place_among(names: &[&str], word: &[u8]) -> Option<usize> {
    let initials = word.first_chunk::<3>()?.map(|letter| letter | 0x20);
    let starts_alike = |name: &&str| name.as_bytes().first_chunk() == Some(&initials);
    let place = names.iter().position(starts_alike)?;
    let name = names[place].as_bytes();
    let is_short = word.len() == 3
        || ["sept", "tues", "thur", "thurs"]
            .iter()
            .any(|short| word.eq_ignore_ascii_case(short.as_bytes()));
    (is_short || word.eq_ignore_ascii_case(name)).then_some(place)
}
