//! Asking the filters of blocks whether a pattern can match in them.

use crate::archive::Block;
use crate::archive::summary::{Filter, Needle, Setting, is_seldom_escaped};
use crate::pattern::{Fragment, Pattern, Required};
use crate::search::options::Options;

/// What a match must hold, as far as filters know about it.
pub(crate) enum Probe {
    String(Needle, Vec<u8>),
    /// A `\u00XX` for a character that is seldom escaped.
    OddEscape,
    All(Vec<Probe>),
    Any(Vec<Probe>),
}

/// The filters of consecutive blocks, and the two bytes at each place where a line goes on in the next.
struct Stretch<'a> {
    filters: Vec<Filter<'a>>,
    seams: Vec<[u8; 2]>,
}

impl Probe {
    /// `None` if no filter can rule a match out.
    pub(crate) fn of(pattern: &Pattern, options: &Options) -> Option<Probe> {
        // Blocks end at newlines, and so cut the lines of -z, and an occurrence that holds one.
        let spans_lines = || pattern.strings().iter().any(|it| it.contains(&b'\n'));
        if pattern.options().null_data || (options.occurrences && spans_lines()) {
            return None;
        }
        let wanted = pattern.clauses().filter(|(_, is_wanted)| *is_wanted);
        let required = wanted.map(|(clause, _)| clause.required());
        // A record may meet a condition in another block than its match.
        let values = options
            .fields
            .needed_values()
            .filter(|_| options.records.is_none());
        let values = values.filter_map(|value| {
            let plain = Probe::new(Required::Fragment(Fragment {
                bytes: value.text.into(),
                is_caseless: false,
                starts_word: value.is_words,
                ends_word: value.is_words,
            }))?;
            match value.may_be_escaped {
                false => Some(plain),
                true => (value.text.iter().copied().all(is_seldom_escaped))
                    .then(|| Probe::Any(vec![plain, Probe::OddEscape])),
            }
        });
        let probes = Vec::from_iter(required.filter_map(Probe::new).chain(values));
        (!probes.is_empty()).then_some(Probe::All(probes))
    }

    /// `None` if every text passes.
    fn new(required: Required) -> Option<Probe> {
        let only = |mut probes: Vec<Probe>, join: fn(Vec<Probe>) -> Probe| match probes.len() {
            1 => probes.pop(),
            _ => Some(join(probes)),
        };
        match required {
            Required::Fragment(Fragment {
                bytes,
                is_caseless,
                starts_word,
                ends_word,
            }) => {
                let needle = Needle::new(
                    &bytes,
                    Setting {
                        is_caseless,
                        starts_word,
                        ends_word,
                    },
                )?;
                Some(Probe::String(needle, bytes))
            }
            Required::All(probes) => {
                let probes: Vec<Probe> = probes.into_iter().filter_map(Probe::new).collect();
                (!probes.is_empty()).then(|| only(probes, Probe::All))?
            }
            Required::Any(probes) => only(
                probes.into_iter().map(Probe::new).collect::<Option<_>>()?,
                Probe::Any,
            ),
        }
    }

    /// False only if nothing in these consecutive blocks matches. They must hold whole lines.
    pub(crate) fn may_match(&self, blocks: &[Block]) -> bool {
        let Some(filters) = blocks.iter().map(Block::filter).collect() else {
            return true;
        };
        let seams = blocks.windows(2).filter_map(|pair| {
            let last_byte = pair[0].last_byte().filter(|&byte| byte != b'\n')?;
            Some([last_byte, pair[1].facts().first_byte])
        });
        self.passes(&Stretch {
            filters,
            seams: seams.collect(),
        })
    }

    fn passes(&self, stretch: &Stretch<'_>) -> bool {
        match self {
            Probe::All(probes) => probes.iter().all(|probe| probe.passes(stretch)),
            Probe::Any(probes) => probes.iter().any(|probe| probe.passes(stretch)),
            Probe::OddEscape => {
                !stretch.seams.is_empty()
                    || stretch
                        .filters
                        .iter()
                        .any(|filter| !filter.lacks_odd_escapes)
            }
            Probe::String(needle, bytes) => {
                let may_span =
                    |seam: &[u8; 2]| bytes.windows(2).any(|pair| pair.eq_ignore_ascii_case(seam));
                stretch.filters.iter().any(|filter| filter.may_hold(needle))
                    || stretch.seams.iter().any(may_span)
            }
        }
    }
}
