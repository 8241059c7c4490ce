//! Searches whose answer is a table: lines by group, by kind of message, or the fields that they have.

use super::consume::{ByGroup, ByShape, Consumer, Gather, Gatherer, LineSink, OnDamage};
use super::options::{Binary, Error, Options, Report};
use super::searcher::{Consumers, Searcher, Subject};
use super::summary::Summary;
use crate::archive::Input;
use crate::fields::{LineFacts, Origin, Survey, Values};
use crate::tables::{GroupCounter, Groups, TableError};
use crate::templates::KindCounter;
use crate::time::TimeReader;

impl Searcher<'_> {
    /// Adds the lines or records that it selects in `input` to a table. Binary text counts as any
    /// other, and the options of context, of a tail and of what is shown play no part.
    ///
    /// ```
    /// use cslp::archive::Input;
    /// use cslp::search::{Options, Searcher};
    /// use cslp::tables::{GroupCounter, TableOptions, TableQuery};
    /// use cslp::{Pattern, PatternOptions};
    ///
    /// let (options, mut wanted) = (Options::default(), TableOptions::default());
    /// (wanted.by, wanted.measures) = (vec!["path".into()], vec!["max(took)".into()]);
    /// let counter = GroupCounter::new(TableQuery::new(&wanted, &options.fields)?);
    ///
    /// let every_line = Pattern::new(&[""], &PatternOptions::default())?;
    /// let log = Input::from_bytes("path=/a took=250ms\npath=/b took=1s\npath=/a took=2s\n");
    /// let mut fail = |damage| Err(std::io::Error::other(damage));
    /// Searcher::new(&every_line, options.clone())?.count_groups(log, &counter, &mut fail)?;
    ///
    /// let table = counter.finish(&options.time)?;
    /// let first = table.rows().next().unwrap();
    /// assert_eq!((first.values().next(), first.count()), (Some(Some(&b"/a"[..])), 2));
    /// assert_eq!(first.measures().next(), Some(Some("2".into())));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn count_groups(
        &self,
        mut input: Input,
        counter: &GroupCounter,
        on_damage: OnDamage<'_>,
    ) -> Result<Summary, Error> {
        let (query, wants) = (&counter.query, counter.query.fields.wants());
        let mut options = self.for_tables(
            &mut input,
            wants.number,
            wants.time || query.every.is_some(),
        );
        let (subject, origin) = self.open(&options, input, Some(&query.fields))?;
        if query.every.is_some() || query.fields.names().len() > 0 {
            let new = || ByGroup::new(counter, &origin, &options.time);
            return self.gather(
                &options,
                subject,
                &origin,
                wants.suit_stencils(),
                new,
                on_damage,
            );
        }
        // The grammar tells how many lines there are, however many.
        options.report = Report::Count;
        let summary = self.search_subject(
            &options,
            subject,
            &origin,
            &mut LineSink::new(on_damage, |_, _, _| Ok(())),
            None,
        )?;
        let mut groups = Groups::default();
        let lines = summary.selected.to_u64().ok_or(TableError::TooManyLines);
        let added = lines.and_then(|lines| groups.add(query, None, &Values::default(), lines));
        added
            .and_then(|()| counter.add(groups))
            .map_err(Error::Table)?;
        Ok(summary)
    }

    /// Likewise, to the kinds of message. A record is of the kind of its first line.
    pub fn count_kinds(
        &self,
        mut input: Input,
        counter: &KindCounter,
        on_damage: OnDamage<'_>,
    ) -> Result<Summary, Error> {
        let only_in = counter.options.only_in.as_ref();
        let (options, number) = (
            self.for_tables(&mut input, true, only_in.is_some()),
            counter.begin(input.name()),
        );
        let window = only_in.map(|rules| TimeReader::new(rules, input.source_date()));
        let (subject, origin) = self.open(&options, input, None)?;
        let new = || ByShape::new(counter, number, window.clone());
        self.gather(&options, subject, &origin, true, new, on_damage)
    }

    /// Adds the fields of the lines that it selects to `survey`.
    pub(crate) fn survey(
        &self,
        mut input: Input,
        survey: &mut Survey,
        on_damage: OnDamage<'_>,
    ) -> Result<Summary, Error> {
        let options = self.for_tables(&mut input, false, true);
        let (subject, origin) = self.open(&options, input, None)?;
        let mut surveyor = survey
            .of_input(&options.fields, &origin)
            .map_err(|error| Error::Table(error.into()))?;
        let mut sink = LineSink::new(on_damage, |text, facts, _| Ok(surveyor.add(text, facts)?));
        self.search_subject(&options, subject, &origin, &mut sink, None)
    }

    fn for_tables(&self, input: &mut Input, line_numbers: bool, line_times: bool) -> Options {
        Options {
            report: Report::Lines,
            line_numbers: line_numbers || self.options.fields.wants().number,
            line_times,
            byte_offsets: false,
            before: 0,
            after: 0,
            tail: None,
            shown: None,
            binary: Binary::Text,
            ..self.options.for_input(input).into_owned()
        }
    }

    fn gather<G: Gather>(
        &self,
        options: &Options,
        subject: Subject,
        origin: &Origin,
        take_stencils: bool,
        new: impl Fn() -> G + Sync,
        on_damage: OnDamage<'_>,
    ) -> Result<Summary, Error> {
        if options.occurrences {
            return Err(Error::Unsupported("a table counts lines, not occurrences"));
        }
        let consumers = Consumers {
            new: &|taker| -> Box<dyn Consumer> { Box::new(Gatherer::new(new(), taker)) },
            take_stencils,
            take_times: true,
        };
        let mut gather = new();
        let add = |text: &[u8], facts: LineFacts<'_>, continues_record| {
            gather.add_line(text, facts, continues_record)
        };
        let summary = self.search_subject(
            options,
            subject,
            origin,
            &mut LineSink::new(on_damage, add),
            Some(consumers),
        )?;
        gather.hand_in().map_err(Error::Table)?;
        Ok(summary)
    }
}
