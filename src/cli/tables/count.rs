//! `cslp count`: a table of the selected lines, by fields and by time.

use super::print::Sheet;
use super::run::{Run, Stopped, text};
use crate::cli::questions::names_in;
use crate::cli::streams::cells::Cell;
use crate::cli::streams::message::say;
use crate::tables::{GroupCounter, TableOptions, TableQuery};

pub(super) fn run(run: &mut Run<'_>) -> Result<(), Stopped> {
    let asked = &run.settings.table;
    let options = TableOptions {
        by: names_in(&asked.by).iter().map(|name| text(name)).collect(),
        every: asked.every.map(text),
        measures: asked.measures.iter().map(|measure| text(measure)).collect(),
        top: asked.top,
    };
    let query = TableQuery::new(&options, &run.options.fields).map_err(Stopped::usage)?;
    let titles = query.titles();
    let is_repeat = |place: &usize| titles[..*place].contains(&titles[*place]);
    if let Some(place) = (0..titles.len())
        .find(is_repeat)
        .filter(|_| run.settings.json)
    {
        let cause = format!(
            "two columns are called '{}', and an object of JSON cannot hold both",
            titles[place]
        );
        return Err(Stopped::Usage(cause));
    }
    let counter = GroupCounter::new(query);
    run.each_input(|searcher, input, damage| searcher.count_groups(input, &counter, damage))?;
    let table = counter
        .finish(&run.options.time)
        .map_err(Stopped::failure)?;
    let sheet = Sheet {
        titles: &titles.iter().map(String::as_str).collect::<Vec<_>>(),
        has_titles: !run.settings.table.no_titles,
        has_bars: options.every.is_some() || !options.by.is_empty(),
        json: run.settings.json,
    };
    sheet.print(|take| {
        table.rows().try_for_each(|row| {
            let time = row.time().map(|time| run.options.time.display(time));
            let (count, measures) = (row.count().to_string(), Vec::from_iter(row.measures()));
            let texts = time
                .iter()
                .map(|time| Some(time.as_bytes()))
                .chain(row.values());
            let numbers = [Some(&*count)]
                .into_iter()
                .chain(measures.iter().map(Option::as_deref));
            take(
                &Vec::from_iter(texts.map(Cell::Text).chain(numbers.map(Cell::Number))),
                row.count(),
            )
        })
    })?;
    if !run.settings.no_messages {
        table.notices().iter().for_each(say);
    }
    // The process is about to end, and freeing millions of groups takes time.
    std::mem::forget(table);
    Ok(())
}
