//! What a person at a terminal is asked. util-linux's `script` provides the terminal.

use crate::folder::{Folder, QUOTA, RODIT, run};

#[test]
fn a_person_is_asked_about_a_fee_even_when_the_order_is_piped() {
    let folder = Folder::provider();
    let treasury = folder.charge("never_expires = '2 NEAR'");
    folder.ok(&format!("issue client {QUOTA} --out 0.json"));
    for (answer, code, sent) in [("n", 1, 0), ("", 1, 0), ("Yes", 0, 1)] {
        folder.write("answer", format!("{answer}\n"));
        let mut script = folder.program("script");
        script.env("RODIT", RODIT).args(["-qec", r#""$RODIT" mint - <0.json"#, "/dev/null"]);
        let screen = run(script.stdin(std::fs::File::open(folder.path("answer")).unwrap()), code).0;
        assert!(screen.contains(&format!("to {treasury}? [y/N]")), "{screen}");
        assert_eq!(folder.relay.sent(), sent);
    }
}
