from eegscreen.scoring import predict
from eegscreen.simulator.replay import replay


def test_replay_equals_predict(model_dir, model, recording):
    a, b = replay([recording], model)[0], predict(recording, model)
    print(a.describe(), model.metrics, model.classifier.limits)
    assert a.to_json() == b.to_json() | {"runtime": "micropython"}
