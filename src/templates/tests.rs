use super::*;
use crate::{Pattern, PatternOptions, Syntax};

fn kinds_of<L: AsRef<[u8]>>(lines: &[L]) -> Kinds {
    let mut shapes = Shapes::default();
    for (line, number) in lines.iter().zip(1..) {
        shapes
            .add(
                line.as_ref(),
                Seen::at(LinePlace { input: 0, number }, false),
            )
            .unwrap();
    }
    Kinds::new(shapes, &[Vec::new()], None)
}

fn templates<L: AsRef<[u8]>>(lines: &[L]) -> Vec<String> {
    kinds_of(lines)
        .as_slice()
        .iter()
        .map(|kind| kind.template.clone())
        .collect()
}

#[test]
fn values_become_wildcards_and_what_happened_does_not() {
    let each = |form: &str, words: &[&str]| {
        templates(&Vec::from_iter(
            words.iter().map(|word| form.replace('%', word)),
        ))
    };
    assert_eq!(
        each(
            "Mar 18 14:00:01 sent % to a.example.com\r",
            &["3 KB", "17 B"]
        ),
        ["<*> sent <*> to <*>"]
    );
    assert_eq!(
        each("login of user % refused", &["ann", "bob", "fred", "root"]),
        ["login of user <*> refused"]
    );
    assert_eq!(
        each("drop blocks % now", &["b1", "b1 b2", "b1, b2, b3"]),
        ["drop blocks <*> now"]
    );
    assert_eq!(
        each("peer 10.0.0.1 (%) left us", &["", "10.0.0.1", "gate"]),
        ["peer <*> left us"]
    );
    assert_eq!(
        each(r#"{"a":"%","b":"%"}"#, &["x", "y", "z", "w"]),
        [r#"{"a":"<*>","b":"<*>"}"#]
    );
    assert_eq!(
        each("GET % done", &["/a", "/b?x=1&y=(z)", "c/d?q"]),
        ["GET <*> done"]
    );
    let events = [
        "started",
        "stopped",
        "paused",
        "resumed",
        "crashed",
        "restarting",
    ];
    assert_eq!(each("the machine has % now", &events).len(), 6);
    assert_eq!(
        each(
            "% the disk is full",
            &["TRACE", "DEBUG", "INFO", "WARN", "ERROR"]
        )
        .len(),
        5
    );
    assert_eq!(each("the link is %", &["up", "down"]).len(), 2);
}

#[test]
fn a_kinds_pattern_matches_its_lines_and_no_order_changes_the_kinds() {
    let mut rng = fastrand::Rng::with_seed(4);
    let parts: Vec<&[u8]> =
        b"a|b|c|user|x.y|k_v|12|7|ms|/p|/?|=|(|)|[|]|\"|:|,|{|*|\\|\0|\xFF|\xC3\xA9|\t|\r| | | | | | "
            .split(|&byte| byte == b'|')
            .collect();
    let options = PatternOptions {
        syntax: Syntax::Extended,
        utf8: true,
        ..PatternOptions::default()
    };
    for _ in 0..60 {
        let model: Vec<&[u8]> = (0..rng.usize(1..30))
            .map(|_| *rng.choice(&parts).unwrap())
            .collect();
        let mut line = || {
            let (mut line, at) = (model.clone(), rng.usize(..model.len()));
            line.splice(
                at..=at,
                (0..rng.usize(..3)).map(|_| *rng.choice(&parts).unwrap()),
            );
            line.concat()
        };
        let mut lines: Vec<Vec<u8>> = (0..80).map(|_| line()).collect();
        let kinds = kinds_of(&lines);
        assert_eq!(
            kinds.as_slice().iter().map(|kind| kind.count).sum::<u64>(),
            80
        );
        for line in &lines {
            let kind = &kinds.as_slice()[kinds.id_of(line).unwrap() as usize - 1];
            let pattern = Pattern::new(&[&kind.pattern], &options).unwrap();
            assert!(pattern.warnings().is_empty(), "{kind:?}");
            assert!(
                pattern.matcher().is_match(line),
                "{kind:?} on {}",
                line.escape_ascii()
            );
        }
        let mut before = templates(&lines);
        rng.shuffle(&mut lines);
        let mut after = templates(&lines);
        before.sort();
        after.sort();
        assert_eq!(before, after);
    }
}
