//! How fields are read and which values are wanted: as the user says it, and checked.

use std::sync::Arc;

use super::condition::Condition;
use super::field::{Field, Fields, Kind};
use super::notices::Watch;
use super::perl::Perl;
use super::reader::MAX_LINE;

/// The flags about fields, as text. Start from `FieldOptions::default()`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct FieldOptions {
    /// Each `FIELD OP VALUE`, where OP is one of `= != < <= > >= ~ !~`. All must hold.
    pub conditions: Vec<Vec<u8>>,
    /// Perl patterns. Each named group is a field, and comes before any other of that name.
    pub extract: Vec<String>,
    /// Lines are CSV with this separator, or TSV with a tab. Fields are columns.
    pub separator: Option<u8>,
    /// The first line of each input names the columns, and is left out.
    pub header: bool,
}

/// Why fields were refused, or could not be read.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum FieldError {
    /// A condition is malformed.
    #[error("cannot read the condition '{text}': {cause}")]
    Condition {
        /// The condition given.
        text: String,
        /// What is wrong with it.
        cause: &'static str,
    },
    /// A Perl pattern is malformed, or PCRE2 gave up on it.
    #[error("cannot use the pattern '{pattern}': {cause}")]
    Pattern {
        /// The pattern given.
        pattern: String,
        /// What is wrong with it.
        cause: String,
    },
    /// A name or an option has no meaning.
    #[error("{0}")]
    Meaningless(&'static str),
    /// A line is too long for its fields to be read.
    #[error("a line is longer than {} MiB, which is too long to read fields from", MAX_LINE >> 20)]
    LineTooLong,
    /// The names of the columns do not end within the part of an input that is read first.
    #[error("the first line is longer than 32 KiB, which is too long for a header")]
    HeaderTooLong,
}

/// Checked [`FieldOptions`]. The default has no conditions.
#[derive(Debug, Clone, Default)]
pub struct FieldRules(pub(super) Arc<Rules>);

#[derive(Debug, Default)]
pub(super) struct Rules {
    pub(super) conditions: Vec<Condition>,
    /// The field of each condition.
    pub(super) tested: Vec<Field>,
    pub(super) extractors: Vec<Perl>,
    pub(super) separator: Option<u8>,
    pub(super) has_header: bool,
    pub(super) watch: Watch,
}

/// What a line holds if it meets a condition.
pub(crate) struct NeededValue<'a> {
    pub(crate) text: &'a [u8],
    /// No letter or digit stands beside it.
    pub(crate) is_words: bool,
    /// Some of it may be written as `\u00XX`.
    pub(crate) may_be_escaped: bool,
}

impl FieldRules {
    /// Checks `options`.
    pub fn new(options: &FieldOptions) -> Result<FieldRules, FieldError> {
        match options.separator {
            None if options.header => {
                let cause =
                    "--header names columns, so it needs --separator, such as --separator ,";
                return Err(FieldError::Meaningless(cause));
            }
            Some(b'"' | b'\n' | b'\r') => {
                return Err(FieldError::Meaningless(
                    "a quote or a line's end cannot be the separator",
                ));
            }
            _ => {}
        }
        let extractor = |pattern: &String| match Perl::new(pattern)? {
            perl if perl.names().next().is_some() => Ok(perl),
            _ => Err(FieldError::Pattern {
                pattern: pattern.clone(),
                cause: r"it has no named group, such as (?<ms>\d+)".into(),
            }),
        };
        let mut rules = Rules {
            extractors: options
                .extract
                .iter()
                .map(extractor)
                .collect::<Result<_, _>>()?,
            separator: options.separator,
            has_header: options.header,
            ..Rules::default()
        };
        for text in &options.conditions {
            let condition = Condition::parse(text)?;
            rules.tested.push(Field::new(&condition.name, &rules)?);
            rules.conditions.push(condition);
        }
        Ok(FieldRules(Arc::new(rules)))
    }

    /// The fields with these names, read by these rules.
    pub fn fields<N: AsRef<[u8]>>(&self, names: &[N]) -> Result<Fields, FieldError> {
        let list = names.iter().map(|name| Field::new(name.as_ref(), &self.0));
        Ok(Fields {
            list: list.collect::<Result<_, _>>()?,
            rules: self.clone(),
        })
    }

    /// Whether they leave out any lines: by a condition, or as a header or an empty row.
    pub fn has_conditions(&self) -> bool {
        !self.0.conditions.is_empty() || self.0.separator.is_some()
    }

    /// Whether an input's [`Origin`](super::Origin) needs the start of its text.
    pub(crate) fn needs_start(&self) -> bool {
        self.0.has_header || !self.0.watch.has_sample()
    }

    /// For each condition that only a certain text can meet, that text.
    pub(crate) fn needed_values(&self) -> impl Iterator<Item = NeededValue<'_>> {
        let stands_apart = self
            .0
            .separator
            .is_none_or(|separator| b",;|\t ".contains(&separator));
        (self.0.conditions.iter().zip(&self.0.tested)).filter_map(move |(condition, field)| {
            let is_plain =
                |byte: &u8| byte.is_ascii_graphic() && !b"\"\\/".contains(byte) || *byte == b' ';
            let text = condition
                .only_value()
                .filter(|text| text.iter().all(is_plain))?;
            matches!(field.kind, Kind::Named(_) | Kind::Word(_) | Kind::Column(_)).then(|| {
                NeededValue {
                    text,
                    is_words: stands_apart && field.groups.is_empty(),
                    may_be_escaped: matches!(field.kind, Kind::Named(_)),
                }
            })
        })
    }

    /// What the user should know of all that was read by these rules: a field that no line had, or
    /// CSV whose rows are not lines.
    pub fn notices(&self) -> Vec<String> {
        self.0.watch.notices(self)
    }
}
