"""Streamlit hands each script its data in no fixed order. Here one script always comes last."""

LATE = """import script from "./{}.js?late";
export default (mount) => new Promise((done) => setTimeout(() => done(script(mount)), 500));"""


def delay(dashboard, script):
    body = LATE.format(script)
    dashboard.page.route(
        f"**/{script}.js", lambda route: route.fulfill(body=body, content_type="text/javascript")
    )


def wait_for_the_receipt(dashboard):
    dashboard.page.wait_for_function("document.body.dataset.qnPending === '0'")


def test_a_slider_loses_no_key_press(dashboard):
    delay(dashboard, "slider")
    slider = dashboard.open().slider("Drag: multiprogramming level")
    for _ in range(3):
        slider.press("ArrowRight")
        wait_for_the_receipt(dashboard)
    dashboard.settle()
    assert dashboard.model().classes[0].population == 4 + 3


def test_quick_presses_of_undo_and_redo_are_all_counted(dashboard):
    page = dashboard.open().page
    for time in (110, 120, 130, 140):
        dashboard.enter("Time of Disk", time)
    page.locator(".st-key-undo button").evaluate(
        "button => [1, 2, 3].forEach(() => button.click())"
    )
    assert dashboard.settle().field("Time of Disk").input_value() == "110"
    page.evaluate("""() => [1, 2].forEach(() => document.body.dispatchEvent(
      new KeyboardEvent("keydown", { key: "y", ctrlKey: true, bubbles: true })))""")
    assert dashboard.settle().field("Time of Disk").input_value() == "130"


def test_the_address_follows_an_edit_that_is_taken_back_before_its_answer_comes(dashboard):
    page, held, is_holding = dashboard.page, [], []

    def relay(socket):
        server = socket.connect_to_server()
        server.on_message(lambda m: held.append((socket, m)) if is_holding else socket.send(m))

    page.route_web_socket("**/stream", relay)
    dashboard.open().enter("Time of Disk", 130)
    is_holding.append(True)
    for receipts, time in enumerate(("140", "130"), start=2):
        dashboard.field("Time of Disk").fill(time)
        dashboard.field("Time of Disk").press("Enter")
        for _ in range(3000):
            if any(f'"received": {receipts}'.encode() in message for _, message in held):
                break
            page.wait_for_timeout(20)
    while held:
        socket, message = held.pop(0)
        socket.send(message)
    is_holding.clear()
    assert dashboard.settle().model().classes[0].service["Disk"] == 130


def test_a_cell_keeps_what_was_typed(dashboard):
    delay(dashboard, "grid")
    cell = dashboard.open().field("Time of Disk")
    cell.fill("140")
    cell.press("Enter")
    wait_for_the_receipt(dashboard)
    assert cell.input_value() == "140"


def test_the_answer_to_an_edit_does_not_wait_for_streamlit_to_hand_it_over(dashboard):
    body = """import script from "./text.js?deaf";
    export default (mount) => window.isDeaf ? undefined : script(mount);"""
    dashboard.page.route(
        "**/text.js", lambda route: route.fulfill(body=body, content_type="text/javascript")
    )
    dashboard.open().page.evaluate("window.isDeaf = true")
    dashboard.enter("Time of Disk", 140)
    assert "66.7% busy" in dashboard.text()  # three equal demands: 4 / (4 + 3 - 1)


def test_the_readout_stays_with_its_slider(dashboard):
    delay(dashboard, "text")
    dashboard.open(page="what-if").sees("is the bottleneck")
    dashboard.slider("Speed of Disk").focus()
    dashboard.settle()
    dashboard.slider("Speed of Disk").press("End")
    wait_for_the_receipt(dashboard)
    assert "With Disk 4× as fast" in dashboard.text()
