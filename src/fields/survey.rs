//! Which fields some lines have, how often, and of what kind.

use std::collections::HashMap;

use super::forms::json::Object;
use super::forms::web::{self, WebLine};
use super::forms::{pairs, separated};
use super::number::Number;
use super::reader::{FieldReader, LineFacts, Origin, without_return};
use super::rules::{FieldError, FieldRules};
use super::values::Values;
use super::{Filter, field::Field, found::Found};

/// Deeper JSON is listed as one value.
const DEPTH: usize = 8;
/// Past so many names, as when ids are keys, new ones are left out.
const MOST_NAMES: usize = 10_000;

/// What the values of a field are.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ValueKind {
    Number,
    Duration,
    Boolean,
    Time,
    Text,
}

impl ValueKind {
    const ALL: [ValueKind; 5] = {
        use ValueKind::*;
        [Number, Duration, Boolean, Time, Text]
    };

    pub(crate) fn name(self) -> &'static str {
        ["number", "duration", "boolean", "time", "text"][self as usize]
    }

    fn of(name: &[u8], value: &[u8]) -> ValueKind {
        match value {
            _ if name == b"_time" => ValueKind::Time,
            b"true" | b"false" => ValueKind::Boolean,
            _ if Number::parse(value).is_none() => ValueKind::Text,
            [.., b'a'..=b'z'] => ValueKind::Duration,
            _ => ValueKind::Number,
        }
    }
}

#[derive(Debug, Clone)]
pub(crate) struct SurveyedField {
    pub(crate) name: Vec<u8>,
    /// How many lines have it.
    pub(crate) lines: u64,
    /// The first value that says something, if there is one.
    pub(crate) example: Vec<u8>,
    of_kind: [u64; ValueKind::ALL.len()],
    last_line: u64,
}

impl SurveyedField {
    /// That of most of its values.
    pub(crate) fn kind(&self) -> ValueKind {
        let kinds = ValueKind::ALL.into_iter();
        kinds
            .max_by_key(|&kind| self.of_kind[kind as usize])
            .unwrap_or(ValueKind::Text)
    }
}

#[derive(Debug, Default)]
pub(crate) struct Survey {
    pub(crate) lines: u64,
    fields: Vec<SurveyedField>,
    places: HashMap<Vec<u8>, usize>,
}

/// Adds the lines of one input to a survey.
pub(crate) struct Surveyor<'a> {
    survey: &'a mut Survey,
    /// Tells rows from other lines.
    filter: Filter<'a>,
    /// Those that no line names: groups, the time and the level.
    known: Vec<Field>,
}

impl Surveyor<'_> {
    pub(crate) fn add(&mut self, line: &[u8], facts: LineFacts<'_>) -> Result<(), FieldError> {
        let Surveyor {
            survey,
            filter,
            known,
        } = self;
        let FieldReader { rules, origin, .. } = filter.reader;
        if !filter
            .reader
            .begin(line)
            .is_ok_and(|line| filter.is_row(line))
        {
            return Ok(());
        }
        survey.lines += 1;
        let mut values = Values::default();
        FieldReader::of(rules, known, origin).read(line, facts, &mut values)?;
        for (field, value) in known.iter().zip(values.iter()) {
            value
                .into_iter()
                .for_each(|value| survey.note(&field.name, value));
        }
        let (line, mut value) = (without_return(line), Vec::new());
        each_field(line, rules.separator, origin, &mut |name, found| {
            value.clear();
            found.value(line, &mut value);
            survey.note(name, &value);
        });
        Ok(())
    }
}

impl Survey {
    pub(crate) fn of_input<'a>(
        &'a mut self,
        rules: &'a FieldRules,
        origin: &'a Origin,
    ) -> Result<Surveyor<'a>, FieldError> {
        let groups = rules.0.extractors.iter().flat_map(|perl| perl.names());
        let names = groups.map(|(name, _)| name).chain(["_time", "_level"]);
        let known = names.map(|name| Field::unwatched(name.as_bytes(), &rules.0));
        Ok(Surveyor {
            survey: self,
            filter: Filter::new(rules, origin),
            known: known.collect::<Result<_, _>>()?,
        })
    }

    fn note(&mut self, name: &[u8], value: &[u8]) {
        let place = match self.places.get(name) {
            Some(&place) => place,
            None if self.fields.len() >= MOST_NAMES || name.is_empty() => return,
            None => {
                self.places.insert(name.into(), self.fields.len());
                self.fields.push(SurveyedField {
                    name: name.into(),
                    lines: 0,
                    example: value.into(),
                    of_kind: Default::default(),
                    last_line: 0,
                });
                self.fields.len() - 1
            }
        };
        let field = &mut self.fields[place];
        if std::mem::replace(&mut field.last_line, self.lines) == self.lines {
            return;
        }
        field.lines += 1;
        let says_nothing = |value: &[u8]| matches!(value, b"" | b"-" | b"null");
        if !says_nothing(value) {
            field.of_kind[ValueKind::of(name, value) as usize] += 1;
            if says_nothing(&field.example) {
                field.example = value.into();
            }
        }
    }

    /// The commonest first, and otherwise in the order in which they were met.
    pub(crate) fn into_fields(mut self) -> Vec<SurveyedField> {
        self.fields
            .sort_by_key(|field| std::cmp::Reverse(field.lines));
        self.fields
    }
}

/// Gives `visit` the fields that the line names itself, in the order in which a name is looked up.
fn each_field(
    line: &[u8],
    separator: Option<u8>,
    origin: &Origin,
    visit: &mut dyn FnMut(&[u8], Found),
) {
    if let Some(separator) = separator {
        let mut cells = Vec::new();
        separated::split(line, separator, &mut cells);
        for (place, cell) in cells.into_iter().enumerate() {
            match origin.columns.get(place).filter(|name| !name.is_empty()) {
                Some(name) => visit(name, cell),
                None => visit((place + 1).to_string().as_bytes(), cell),
            }
        }
        return;
    }
    let mut object = Object::default();
    object.read(line, DEPTH);
    object.each_leaf(line, visit);
    let web = WebLine::of(line).unwrap_or_default();
    for (name, part) in web::NAMES.iter().zip(web.parts) {
        part.into_iter()
            .for_each(|span| visit(name.as_bytes(), Found::plain(span)));
    }
    // Pairs inside JSON's strings and inside addresses can be asked for, but would crowd the list.
    let is_listed = |key: &std::ops::Range<usize>| {
        object.is_empty() && key.start >= web.end && !line[key.start].is_ascii_digit()
    };
    for key in pairs::keys(line).filter(is_listed).take(MOST_NAMES) {
        visit(&line[key.clone()], pairs::value_after(line, key.end));
    }
}
