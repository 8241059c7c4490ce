//! What a field's name means.

use std::sync::Arc;

use super::forms::web;
use super::notices::Sighting;
use super::perl::Perl;
use super::rules::{FieldError, FieldRules, Rules};

/// The most steps of a path into JSON.
const MAX_STEPS: usize = 64;

/// A list of fields, from [`FieldRules::fields`].
#[derive(Debug, Clone)]
pub struct Fields {
    pub(super) list: Vec<Field>,
    pub(super) rules: FieldRules,
}

#[derive(Debug, Clone)]
pub(super) struct Field {
    pub(super) name: Vec<u8>,
    /// The extractors that have a group of this name, each with that group.
    pub(super) groups: Vec<(usize, usize)>,
    /// What it is where none of those groups has matched.
    pub(super) kind: Kind,
    pub(super) sighting: Arc<Sighting>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    /// A path, a key, or the part of a web server's line with this index.
    Named(Option<usize>),
    Word(isize),
    /// The column with its name, or else the one with this number.
    Column(Option<isize>),
    Level,
    Line,
    File,
    Number,
    Time,
}

impl Field {
    /// One that the user has named, and is told of if no line has it.
    pub(super) fn new(name: &[u8], rules: &Rules) -> Result<Field, FieldError> {
        Ok(Field {
            sighting: rules.watch.sighting_of(name),
            ..Field::unwatched(name, rules)?
        })
    }

    pub(super) fn unwatched(name: &[u8], rules: &Rules) -> Result<Field, FieldError> {
        let number = str::from_utf8(name).ok().and_then(|name| name.parse().ok());
        let kind = match name {
            [] => return Err(FieldError::Meaningless("a field's name is empty")),
            b"_level" => Kind::Level,
            b"_line" => Kind::Line,
            b"_file" => Kind::File,
            b"_number" => Kind::Number,
            b"_time" => Kind::Time,
            _ if rules.separator.is_some() => Kind::Column(number),
            b"0" => {
                return Err(FieldError::Meaningless(
                    "words count from 1; the whole line is _line",
                ));
            }
            _ => match number {
                Some(number) => Kind::Word(number),
                None => Kind::Named(web::NAMES.iter().position(|known| known.as_bytes() == name)),
            },
        };
        let group_in = |(place, perl): (usize, &Perl)| {
            let (_, group) = perl.names().find(|(known, _)| known.as_bytes() == name)?;
            Some((place, group))
        };
        let field = Field {
            name: name.into(),
            groups: rules
                .extractors
                .iter()
                .enumerate()
                .filter_map(group_in)
                .collect(),
            kind,
            sighting: Arc::default(),
        };
        match field.steps() {
            ..=MAX_STEPS => Ok(field),
            _ => Err(FieldError::Meaningless(
                "a field's path has more than 64 steps",
            )),
        }
    }

    /// How deep in a JSON object it can lie.
    pub(super) fn steps(&self) -> usize {
        match self.kind {
            Kind::Named(_) => 1 + self.name.iter().filter(|byte| b".[".contains(byte)).count(),
            Kind::Level => 2,
            _ => 0,
        }
    }
}

impl Fields {
    /// Their names, in order.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &[u8]> {
        self.list.iter().map(|field| &field.name[..])
    }

    pub(crate) fn wants(&self) -> Wants {
        Wants::of(&self.list)
    }
}

impl FieldRules {
    /// Of the conditions.
    pub(crate) fn wants(&self) -> Wants {
        Wants::of(&self.0.tested)
    }
}

/// What some fields want of a line that its stencil does not have.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Wants {
    pub(crate) number: bool,
    pub(crate) time: bool,
    /// A pattern is to run on it.
    pub(crate) text: bool,
}

impl Wants {
    fn of(fields: &[Field]) -> Wants {
        let has = |kind| fields.iter().any(|field| field.kind == kind);
        Wants {
            number: has(Kind::Number),
            time: has(Kind::Time),
            text: fields.iter().any(|field| !field.groups.is_empty()),
        }
    }

    pub(crate) fn suit_stencils(self) -> bool {
        self == Wants::default()
    }
}
