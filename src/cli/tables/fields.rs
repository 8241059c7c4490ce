//! `cslp fields`: which fields the first lines of each input have.

use super::print::{Sheet, is_terminal};
use super::run::{Run, Stopped};
use crate::cli::streams::cells::Cell;
use crate::cli::streams::message::say;
use crate::fields::Survey;

/// Of each input.
const SAMPLE_LINES: u64 = 10_000;
/// A terminal shows so many bytes of an example.
const LONGEST_EXAMPLE: usize = 60;

pub(super) fn run(run: &mut Run<'_>) -> Result<(), Stopped> {
    let mut survey = Survey::default();
    (run.options.max_count, run.options.line_times) = (Some(SAMPLE_LINES.into()), true);
    run.each_input(|searcher, input, damage| searcher.survey(input, &mut survey, damage))?;
    let (lines, json) = (survey.lines, run.settings.json);
    let fields = survey.into_fields();
    let sheet = Sheet {
        titles: &["name", "share", "kind", "example"],
        has_titles: !run.settings.table.no_titles,
        has_bars: false,
        json,
    };
    let cuts_examples = is_terminal() && !json;
    sheet.print(|take| {
        fields.iter().try_for_each(|field| {
            // Rounded down, so that only what all lines have is shown as all, and nothing as none.
            let parts = (10_000 * field.lines / lines).max(1) as f64;
            let share = if json {
                (parts / 10_000.0).to_string()
            } else {
                format!("{}%", parts / 100.0)
            };
            let mut example = field.example.clone();
            if cuts_examples && example.len() > LONGEST_EXAMPLE {
                let text = String::from_utf8_lossy(&field.example);
                example =
                    format!("{}...", &text[..text.floor_char_boundary(LONGEST_EXAMPLE)]).into();
            }
            let [name, kind, example] = [&field.name, field.kind().name().as_bytes(), &example]
                .map(|text| Cell::Text(Some(text)));
            take(
                &[name, Cell::Number(Some(&share)), kind, example],
                field.lines,
            )
        })
    })?;
    if lines > 0
        && fields.iter().all(|field| field.name.starts_with(b"_"))
        && !run.settings.no_messages
    {
        say(
            "these lines name no fields; use words by number (3, -1), --extract, or --separator for CSV",
        );
    }
    Ok(())
}
