"""Sources that set their own pace: radios, sound cards and pipes."""
