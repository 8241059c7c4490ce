//! Tables from trimmed stencils against those from the plain text, on logs with odd lines and with
//! columns that kept and dropped slots share.

use fastrand::Rng;

use crate::support::Scratch;

/// `#` is a number, `%` an id, `~` a word and `@` a clock. A log's first layout is its usual one.
#[rustfmt::skip]
const LOGS: [(&[&str], &[&str]); 3] = [
    (
        &[
            r#"{"x":#,"a":{"n":#,"t":"~ #","b":#},"id":"%","y":[#,{"b":#}],"n":#}"#,
            r#"{"a":{"b":0#},"n":#}"#, r#"{"a":{"b":#},"t":"n=#"}"#, r#"{"a":{"\u0062":#}}"#, r#"{"n":#"#, "",
        ],
        &["--by a.b", "--by n,id", "--by y[1].b --where 'a.n>300'", "--by a", "--by 2"],
    ),
    (
        &[
            "2024-03-18 @ x=# ~ n=# id=% y=# b=\"~ #\" n=#",
            "x=n=# b=#", "b=\"# n=#", r#"n=# {"n":#}"#, "\tat ~ @ #", "x=#\r n=#",
        ],
        &["--by n", "--by b,id --where 'y<500'", "--by 2", "--by 3,5", "--every 1m", "--every 10m --by 7"],
    ),
    (
        &[
            r#"10.0.#.# - ~ [18/Mar/2024:@ +0000] "GET /~/#?n=# HTTP/1.1" # # "-" "%""#,
            r#"h:80 10.0.0.# - - [18/Mar/2024:@ +0000] "-" # #"#, r#"::1 - - [x] "GET /#"#, "status=# #",
        ],
        &["--by status", "--by client,bytes", "--by method,agent", "--by path", "--by n", "--every 1m --by user"],
    ),
];

fn log(rng: &mut Rng, layouts: &[&str]) -> String {
    let mut text = String::new();
    for second in 0..4000 {
        let is_odd = rng.u16(..400) == 0;
        for character in layouts[rng.usize(1..layouts.len()) * usize::from(is_odd)].chars() {
            text += &match character {
                '#' => rng.u16(10..1000).to_string(),
                '%' => format!("{:016x}", rng.u64(..40).wrapping_mul(0x9E37_79B9_7F4A_7C15)),
                '~' => rng
                    .choice(["open", "read", "seek", "close"])
                    .unwrap()
                    .into(),
                '@' => format!(
                    "1{}:{:02}:{:02}",
                    second / 3600,
                    second / 60 % 60,
                    second % 60
                ),
                _ => character.into(),
            };
        }
        text.push('\n');
    }
    text
}

#[test]
fn they_are_those_of_the_plain_text() {
    let (mut rng, scratch) = (Rng::with_seed(1), Scratch::new());
    for (layouts, questions) in LOGS {
        let text = log(&mut rng, layouts);
        scratch.write("log", &text);
        scratch.archive("log.cslp", &text, &[]);
        for question in questions {
            let [plain, packed] = ["log", "log.cslp"].map(|file| {
                let command = format!("cslp count --stats --time-zone UTC {question} {file}");
                scratch.shell(&command).assert().success()
            });
            assert!(
                plain.get_output().stdout == packed.get_output().stdout,
                "{question}"
            );
            assert!(plain.get_output().stdout.len() > 60, "{question}");
            let spelled: usize = crate::grep::statistic(&packed, "bytes expanded")
                .parse()
                .unwrap();
            assert!(spelled < text.len() / 50, "{question}: {spelled}");
        }
    }
}
